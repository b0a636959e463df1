"""Plain text that reads well at 80 columns."""

import math
import re
import textwrap
from collections.abc import Iterable, Sequence

from stoichc.analysis.clock import date_text, digits_for
from stoichc.analysis.equilibria import Undecided
from stoichc.analysis.setting import Setting
from stoichc.analysis.structure import Conserved, conserved, followed
from stoichc.errors import listing, printable
from stoichc.numerals import numeral
from stoichc.output import wording
from stoichc.output.communities import community, in_ranges, limits, species_names
from stoichc.output.selection import FEW, everything

WIDTH = 80
_GAP = 2
_MEMBERS = re.compile(r"(?<=\w)\[[^\[\]]{1,40}\]")
_MOST_DOUBTS = 6
_MOST_TERMS = 6


def complex_numbers(values: Iterable[complex], digits: int = 4) -> str:
    """Conjugates are shown once."""
    return ", ".join(
        numeral(value.real, digits) + (f" +/- {numeral(value.imag, digits)}i" if value.imag else "")
        for value in values
        if value.imag >= 0
    )


def bracketed(text: str) -> str:
    return f" ({text})" * bool(text)


def plural(count: int, noun: str, many: str = "") -> str:
    return f"{count:,} {noun if count == 1 else many or noun + 's'}"


def _glued(text: str) -> str:
    """So that a name such as `B[Daphnia magna]` stays on one line."""
    return _MEMBERS.sub(lambda found: found[0].replace(" ", "\0"), text)


def paragraph(text: str, indent: str = "", hanging: str = "", width: int = WIDTH) -> list[str]:
    glued = _glued(printable(text))
    lines = textwrap.wrap(
        glued, width, initial_indent=indent, subsequent_indent=indent + hanging, break_on_hyphens=False
    )
    return [line.replace("\0", " ") for line in lines]


def span(values: Sequence[float], digits: int = 6) -> str:
    return "..".join(dict.fromkeys(numeral(end, digits) for end in (min(values), max(values))))


def time_of(setting: Setting, t: float) -> str:
    """A time of a run, with its unit, and its date if the model has a calendar."""
    time = f"t = {numeral(t, digits_for(setting, t))} {setting.system.time_unit}"
    return time.rstrip() + bracketed(date_text(setting, t))


def calendar(setting: Setting) -> list[str]:
    """Where time is counted from, unless it is simply from the start."""
    start = [f"runs start at {time_of(setting, setting.start)}"] if setting.start else []
    return [f"t is 0 on {setting.epoch}"] * bool(setting.epoch) + start


def changes(setting: Setting) -> list[str]:
    """How the model differs from its spec."""
    names = setting.names
    labels, families = names.parameters.labels, dict[str, dict[str, float]]()
    for place, value in setting.overrides.items():
        whole = labels[place].family if len(setting.overrides) > FEW else labels[place].name
        families.setdefault(whole, {})[labels[place].name] = value
    changed = []
    for family, values in families.items():
        if len(values) <= _MOST_TERMS:
            changed += [f"{name}={numeral(value)}" for name, value in values.items()]
        else:
            which = "" if len(values) == len(names.parameters.families[family]) else f"{len(values):,} of "
            changed.append(f"{which}{family}={span(list(values.values()))}")
    without = list(dict.fromkeys(names.states.labels[state].unplaced for state in sorted(setting.excluded)))
    without = in_ranges(without) if len(species_names(setting)) > FEW else without
    return [f"{word} {', '.join(items)}" for word, items in (("with", changed), ("without", without)) if items]


def _summed_over_places(setting: Setting, total: Conserved) -> Conserved:
    """As the language's `overall`, which in a column is an integral."""
    weights, sums, step = dict(total["weights"]), {}, 1.0
    for one in everything(setting):
        if (
            one.axis
            and len(shares := {weights.get(name, 0.0) for name in one.elements}) == 1
            and (share := shares.pop())
        ):
            for name in one.elements:
                del weights[name]
            sums[f"{'sum' if one.axis.kind == 'set' else 'overall'}({one.label.name})"] = share
            step = one.axis.thickness
    return {"weights": {name: step * weight for name, weight in weights.items()} | sums, "total": step * total["total"]}


def weighted_sum(setting: Setting, total: Conserved) -> str:
    if not math.isfinite(total["total"]):  # the weights have values only elsewhere along an analysis
        return f"a weighted sum of {listing(list(total['weights']))}"
    total = _summed_over_places(setting, total)
    terms = [
        f"{'-' if weight < 0 else '+'} {f'{numeral(abs(weight))} '.removeprefix('1 ')}{name}"
        for name, weight in total["weights"].items()
    ]
    if len(terms) > FEW:
        terms[_MOST_TERMS:] = [f"+ {len(terms) - _MOST_TERMS:,} more terms"]
    return f"{' '.join(terms).removeprefix('+ ')} = {numeral(total['total'])}"


def heading(setting: Setting, varied: Sequence[str] = (), found: Sequence[Conserved] = ()) -> list[str]:
    """`found` are totals that an analysis found for itself, where the setting is not held to them."""
    changed = [line for change in changes(setting) for line in paragraph(change, hanging="     ")]
    totals = []
    for total, shown in zip(setting.system.totals, conserved(setting), strict=True):
        moving = followed(setting, total, varied)
        values = listing([f"{name} = {numeral(value)}" for name, value in moving.items()]) if moving else ""
        where = f" at {values}; it follows {listing(list(moving))}" if moving and math.isfinite(shown["total"]) else ""
        totals += paragraph(f"conserved: {weighted_sum(setting, shown)}{where}", hanging="  ")
    for shown in () if totals else found:
        totals += paragraph(f"conserved: {weighted_sum(setting, shown)}", hanging="  ")
    if len(setting.system.totals or found) > FEW:
        totals[_MOST_TERMS:] = ["  and more, in --json"]
    return [*paragraph(setting.system.title), *paragraph(setting.system.source), *changed, *calendar(setting), *totals]


def sections(*parts: Sequence[str]) -> str:
    return "\n\n".join("\n".join(part) for part in parts if part)


def wrap_formula(prefix: str, formula: str) -> str:
    """Breaks after an operator or a comma, in the outermost brackets that will do."""
    lines, room = [], max(WIDTH - len(prefix) - 4, 30)
    depth = at = 0
    while len(formula) - at > room:
        breaks, level = [], depth
        for place in range(at, at + room):
            level += (formula[place] in "([") - (formula[place] in ")]")
            if formula[place] in "+-,*/" and formula[place + 1] == " " and place - at > room // 4:
                breaks.append((-level - 2 * (formula[place] in "*/"), place, level))
        if not breaks:
            break
        _, place, depth = max(breaks)
        lines.append(formula[at : place + 1])
        at = place + 2
    return prefix + ("\n" + " " * (WIDTH - room)).join([*lines, formula[at:]])


def table(header: Sequence[str] | None, rows: Sequence[Sequence[str]], align: str) -> list[str]:
    """`align` has < or > for each column; the last serves the rest. Text columns wrap to fit the width."""
    cells = [[printable(cell) for cell in row] for row in ([header] if header else []) + list(rows)]
    used = [place for place, column in enumerate(zip(*cells[bool(header) :], strict=True)) if any(column)]
    sides = [align[min(place, len(align) - 1)] for place in used]
    cells = [[row[place] for place in used] for row in cells]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    floors = [
        width if side == ">" else max([12, *(len(word) for cell in column for word in _glued(cell).split())])
        for width, side, column in zip(widths, sides, zip(*cells, strict=True), strict=True)
    ]
    while sum(widths) + _GAP * len(widths) > WIDTH and (loose := [i for i, w in enumerate(widths) if w > floors[i]]):
        widths[max(loose, key=widths.__getitem__)] -= 1
    lines = []
    for row in cells:
        pieces = [_fit(cell, width) for cell, width in zip(row, widths, strict=True)]
        for level in range(max(map(len, pieces), default=0)):
            parts = (
                f"{p[level] if level < len(p) else '':{s}{w}}" for p, s, w in zip(pieces, sides, widths, strict=True)
            )
            lines.append((" " * _GAP + (" " * _GAP).join(parts)).rstrip())
    return lines


def _fit(cell: str, width: int) -> list[str]:
    if len(cell) <= width:
        return [cell]
    items = cell.split(", ")
    if max(map(len, items)) < min(width, 32):  # keep each item of a list on one line
        cell = ", ".join(item.replace(" ", "\0") for item in items)
    return [line.replace("\0", " ") for line in textwrap.wrap(_glued(cell), width, break_on_hyphens=False)]


def wide_table(header: Sequence[str], rows: Sequence[Sequence[str]], keys: int = 1, align: str = ">") -> list[str]:
    """Numbers in as many blocks as the width needs, each beside the first `keys` columns."""
    widths = [max(map(len, column)) + _GAP for column in zip(header, *rows, strict=True)]
    blocks: list[list[int]] = []
    for place in range(keys, len(header)):
        if not blocks or sum(widths[i] for i in blocks[-1]) + widths[place] > WIDTH:
            blocks.append(list(range(keys)))
        blocks[-1].append(place)
    lines: list[str] = []
    for block in blocks:
        lines += ["", *table([header[i] for i in block], [[row[i] for i in block] for row in rows], align)]
    return lines[1:]


def _box_side(ends: Sequence[float]) -> str:
    """Intervals are rounded outwards, which takes an end of 0 to the least numbers that there are."""
    return span([0.0 if abs(end) < 1e-300 else end for end in ends], 3)


def doubt_phrases(setting: Setting, undecided: Sequence[Undecided], in_words: bool = False) -> list[str]:
    """What a proof did not decide, and why."""
    phrases = []
    for doubt in undecided[:_MOST_DOUBTS]:
        call, say = (wording.outcome, wording.limits) if in_words else (community, limits)
        who = call(setting, doubt["present"]) * bool(doubt["present"]) + bracketed(say(setting, doubt["limitation"]))
        where = listing((f"{name} = {_box_side(ends)}" for name, ends in doubt["within"].items()), most=4)
        place = ", ".join(filter(None, [who.strip(), where and f"at {where}"]))
        phrases.append(f"{place}: {doubt['why']}" if place else doubt["why"])
    return phrases + [f"and {len(undecided) - _MOST_DOUBTS} more, in --json"] * (len(undecided) > _MOST_DOUBTS)


def doubts(setting: Setting, undecided: Sequence[Undecided]) -> list[str]:
    lines = [line for phrase in doubt_phrases(setting, undecided) for line in paragraph(phrase, "  ", "  ")]
    return ["Not decided", *lines] if lines else []
