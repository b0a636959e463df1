"""Which columns of a table hold its times."""

import re
from collections.abc import Collection, Sequence

from stoichc.errors import InputError, listing
from stoichc.language.tables.cells import folded, is_missing, is_number, name_and_unit
from stoichc.language.tables.dates import is_date, is_zone
from stoichc.language.tables.table import Table

# What each part of a date is called, from the largest. `mm` is a month or a minute, by what stands before it.
PARTS = {
    "year": "year|years|yr|yy|yyyy|jahr|année|annee|año|ano|anno|jaar|år",
    "month": "month|months|mon|mo|mm|mnth|monat|mois|mes|mese|maand",
    "day of year": "doy|yday|jday|day ?of ?(the )?year|julian ?(day)?|year ?day|day ?num(ber)?|daynr",
    "day": "day|days|dd|dy|da|dom|day of month|tag|jour|día|dia|giorno|dag",
    "hour": "hour|hours|hr|hrs|hh|hhmm|stunde|heure|hora",
    "minute": "minute|minutes|min|mn|mm|mi",
    "second": "second|seconds|sec|ss",
}
_FOLLOWING = {
    "year": ("month", "day of year", "day"),
    "month": ("day",),
    **dict.fromkeys(("date", "day", "day of year"), ("hour",)),
    "hour": ("minute",),
    "minute": ("second",),
}
_TIME = (
    "t|times?|dates?|date ?time|time ?stamp|when|datum|zeit|temps|tiempo|tempo|tijd|tid|fecha|elapsed|weeks?|"
    f"generations?|{PARTS['year']}|months?|{PARTS['day of year']}|days?|tag|jour|día|dia|hours?|hrs?|minutes?|seconds?"
)
# With a unit, a number or a word that changes nothing: `time_h`, `day.1`, `sampling date`.
_PLAIN_TIME = re.compile(
    rf"((sampl(e|ing)|elapsed|decimal|obs|model|experimental|local|utc) )?({_TIME})"
    r"( ?\d+| (in )?(d|days?|h|hrs?|hours?|min|minutes|s|sec|seconds|yrs?|years?|weeks|utc|local|point|start))?"
)
_COUNTER = re.compile(
    r"|x|n|no|nr|num|number|id|index|idx|row|rowid|rec|record|obs|observation|sample|scan|line|unnamed \d+|.* (id|no|nr)"
    r"|rep|replicate|site|station|plot|tank|run|experiment|treatment|depth"
)
TIME_OF_DAY = re.compile(r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]\.?m\.?)?( ?[a-z]{1,5})?([-+]\d\d:?\d\d)?", re.I)
DURATION = re.compile(r"(-)?(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_PACKED = re.compile(r"(1[6-9]|2[01])\d\d(0[1-9]|1[0-2])((0[1-9]|[12]\d|3[01])(([01]\d|2[0-4])([0-5]\d){0,2})?)?")
_SAMPLE = 60


def words(heading: str) -> str:
    """In lower case, with no unit or punctuation: `SampleDate` and `sample_date` are alike."""
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|\[.*\]", " ", name_and_unit(heading)[0])
    return " ".join(re.findall(r"[^\W_]+", folded(name)))


def is_part(heading: str, part: str) -> bool:
    """`year4` and `sample_month` count too."""
    return bool(re.fullmatch(rf"((sampl(e|ing)|obs) )?({PARTS[part]})4?( utc)?", words(heading)))


def kind_of(table: Table, column: int) -> str:
    """date, packed (as in 20220101), clock (as in 12:30), number, zone or text: what most of its first cells are."""
    filled = (row.cells[column] for row in table.rows if not is_missing(row.cells[column]))
    cells = [cell for cell, _ in zip(filled, range(_SAMPLE), strict=False)]
    if cells and all(map(_PACKED.fullmatch, cells)) and len(set(map(len, cells))) == 1:
        is_named = re.search("dat|month|mon$|ym|stamp|period", words(table.header[column]))
        # Six digits can be a count of seconds, and so can ten.
        if is_named or len(cells[0]) not in (6, 10) or len({cell[:-2] for cell in cells}) > 1 < len(cells) - 2:
            return "packed"
    tests = {
        "number": is_number,
        "date": is_date,
        "clock": lambda cell: TIME_OF_DAY.fullmatch(cell) or DURATION.fullmatch(cell),
        "zone": is_zone,
    }
    counts = {kind: sum(bool(test(cell)) for cell in cells) for kind, test in tests.items()}
    # 01.02.2021 has only digits and marks, as a number has.
    kind = max(("date", "clock", "zone", "number"), key=counts.__getitem__)
    return kind if cells and 2 * counts[kind] >= len(cells) else "text"


class _Search:
    def __init__(self, table: Table, values: Collection[int]) -> None:
        self.table, self.values = table, values
        self.free = [at for at in range(len(table.header)) if at not in values]
        self.kinds = {at: kind_of(table, at) for at in self.free}
        self.words = {at: words(table.header[at]) for at in self.free}

    def with_parts(self, first: int) -> list[int]:
        """A column, and those that make its times finer."""
        table, columns = self.table, [first]
        part = next((part for part in ("year", "day of year", "day") if is_part(table.header[first], part)), "")
        if self.kinds[first] in ("date", "packed"):
            cells = table.texts(first)[:_SAMPLE]
            has_time = any(
                re.search(r":(?!00\b)|[1-9]\d?:|\d0:\d\d:\d\d.|^\d{9}", cell)
                for cell in cells
                if cell[-8:] != "00:00:00"
            )
            part = "" if has_time else "date"
        elif part != "year" and len(set(table.texts(first))) == len(table.rows):
            return columns  # days that tell the rows apart need no hour
        while found := self._next_part(part, columns):
            part = found[0]
            columns.append(found[1])
        zones = [at for at in self.free if self.kinds[at] == "zone" and at == columns[-1] + 1]
        return columns + zones * (self.kinds[first] != "number" or len(columns) > 2)

    def _next_part(self, part: str, taken: list[int]) -> tuple[str, int] | None:
        # Nearest first. A column of values may be headed `min` or `hours`, so those must stand next in line.
        near = sorted((at for at in self.free if at not in taken), key=lambda at: abs(at - taken[-1] - 0.25))
        for following in _FOLLOWING.get(part, ()):
            for at in near:
                is_next, heading = at == taken[-1] + 1, self.table.header[at]
                if following == "hour" and self.kinds[at] == "clock":
                    if re.search("time|zeit|tijd|tid|heure|hor|hour|hh|utc", self.words[at]) and (
                        is_next or self._is_plain(at)
                    ):
                        return "", at
                elif following == "hour" and self.words[at] == "time" and is_next and self._are_hhmm(at):
                    return "", at
                elif is_part(heading, following) and (is_next or following in ("month", "day", "day of year")):
                    return following, at
        return None

    def _are_hhmm(self, column: int) -> bool:
        cells = self.table.texts(column)
        return (
            all(re.fullmatch(r"([01]?\d|2[0-4])?[0-5]?\d", cell) for cell in cells)
            and len(set(cells)) < len(cells)
            and max(map(len, cells)) > 2
        )

    def _is_plain(self, column: int) -> bool:
        # `T` is a temperature, unless it comes first.
        is_temperature = column != 0 and re.match(r"T(?![A-Za-z])", self.table.header[column])
        return bool(_PLAIN_TIME.fullmatch(self.words[column])) and not is_temperature

    def _owner(self, column: int) -> int | None:
        """The column whose times it says that it has, as `t_algae` does."""
        rest = re.sub(rf"^({_TIME}) (of )?| ({_TIME})$", "", self.words[column], count=1)
        others = (at for at, heading in enumerate(self.table.header) if at != column and words(heading) == rest)
        return next(others, None) if rest != self.words[column] else None

    def clocks(self) -> list[list[int]]:
        """Each group of columns that is plainly time, by its cells or by its heading."""
        found: list[list[int]] = []
        starts = [
            at
            for at, kind in self.kinds.items()
            if kind == "date"
            or (kind == "packed" and (at == 0 or not _COUNTER.fullmatch(self.words[at])))
            or (kind in ("number", "clock") and (self._is_plain(at) or self._owner(at) is not None))
        ]
        # A year or a date takes its parts, wherever they stand.
        for first in sorted(
            starts, key=lambda at: not is_part(self.table.header[at], "year") and self.kinds[at] != "date"
        ):
            if not any(first in group for group in found):
                found.append(self.with_parts(first))
        return sorted(found, key=min)

    def is_dated(self, group: list[int]) -> bool:
        return self.kinds[group[0]] in ("date", "packed") or (
            len(group) > 1 and is_part(self.table.header[group[0]], "year")
        )

    def cells(self, group: list[int]) -> list[tuple[str, ...]]:
        return list(zip(*map(self.table.texts, group), strict=True))

    def choose(self, clocks: list[list[int]]) -> list[int]:
        table = self.table
        owned = [group for group in clocks if self._owner(group[0]) in self.values]
        clocks = owned or [group for group in clocks if self._owner(group[0]) is None] or clocks
        # A year beside a date is only a part of the time.
        counts = [len({cells for cells in self.cells(group) if not is_missing(cells[0])}) for group in clocks]
        first = next(
            group
            for group, count in zip(clocks, counts, strict=True)
            if count == max(counts) or not self._is_coarse(group, count, max(counts))
        )
        for other in clocks[clocks.index(first) + 1 :]:
            # Times with values between them are those of two series, side by side.
            is_apart = any(
                max(first) < at < min(other) for at in range(len(table.header)) if not any(at in g for g in clocks)
            )
            is_its = any(at > min(other) for at in self.values)
            stems = {re.sub(r" ?\d+$", "", self.words[group[0]]) for group in (first, other)}
            is_alike = len(stems) == 1 or (self.is_dated(first) and self.is_dated(other))
            if (len(owned) > 1 or (is_apart and is_its and is_alike)) and self.cells(first) != self.cells(other):
                if all(at > min(other) for at in self.values) and table.header[first[0]] == table.header[other[0]]:
                    first = other
                    continue
                raise self.unclear(
                    f"has more than one column of times, {self.named(first)} and {self.named(other)}", other
                )
        return first

    def _is_coarse(self, group: list[int], count: int, most: int) -> bool:
        is_a_part = any(is_part(self.table.header[group[0]], part) for part in PARTS)
        return count == 1 or self.kinds[group[0]] == "clock" or (is_a_part and count < most)

    def named(self, group: Sequence[int]) -> str:
        return listing((f"`{self.table.header[at]}`" for at in group), "with")

    def way(self, group: Sequence[int]) -> str:
        return self.table.ways.time.format('", "'.join(self.table.header[at] for at in group))

    def unclear(self, problem: str, example: Sequence[int]) -> InputError:
        return InputError(f"{self.table.name} {problem}; to say which to take, {self.way(example)}")


def find_time(table: Table, values: Collection[int]) -> list[int]:
    """The columns of time for those of `values`, from the largest part. Where none is plainly time, it is the first."""
    search = _Search(table, values)
    clocks = search.clocks()
    numeric = [at for at in search.free if search.kinds[at] in ("number", "clock", "packed")]
    leads = numeric[:1] == [0] and not any(0 in group for group in clocks)
    if clocks:
        chosen = search.choose(clocks)
        if not leads or _COUNTER.fullmatch(search.words[0]) or len(set(table.texts(0))) < len(table.rows):
            return chosen
        # The first column could be time too, under a heading that is not known here.
        is_counter = all(cell == str(at) for at, cell in enumerate(table.texts(0), 1)) and not re.search(
            rf"\b({_TIME})\b", search.words[0]
        )
        taken, other = (chosen, [0]) if is_counter else ([0], chosen)
        if len(table.rows) > 1:
            table.notice(
                f"the times of {table.name} are taken from {search.named(taken)}; "
                f"if they are in {search.named(other)}, {search.way(other)}"
            )
        return taken
    hinted = [
        at
        for at in numeric
        if re.search(
            rf"\b({_TIME})\b", search.words[at][1:] if at and search.words[at][:2] == "t " else search.words[at]
        )
    ]
    before = [at for at in numeric if at < min(values, default=at + 1) and not _COUNTER.fullmatch(search.words[at])]
    if leads and (0 in before or not (hinted or before)):
        if 0 not in before and search.words[0] not in ("", "x"):
            table.notice(
                f"{table.name} has no column that is plainly time, so its first, {search.named([0])}, is taken"
            )
        return [0]
    if len(candidates := hinted or before) == 1:
        if not hinted:
            table.notice(f"{table.name} has no column that is plainly time, so {search.named(candidates)} is taken")
        return candidates
    if candidates:
        raise search.unclear(
            f"could have its times in {listing(map(search.named, zip(candidates)), 'or')}", candidates[:1]
        )
    for at in (at for at in search.free if search.kinds[at] == "text" and _PLAIN_TIME.fullmatch(search.words[at])):
        return [at]  # reading it names the cell that is no time
    raise InputError(
        f"{table.name} has no column of times: it has {listing(f'`{cell}`' for cell in table.header if cell)}; "
        f"the first column must hold the times, or one headed `time` or `date`, or else {table.ways.time.format('NAME')}"
    )
