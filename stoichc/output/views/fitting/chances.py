"""The probability of each outcome, as text and as bars."""

from __future__ import annotations

from collections import defaultdict
from typing import Any, cast

from stoichc.analysis.uncertainty import FAILED, Chance, OutcomeChances, ThresholdSpread
from stoichc.errors import listing
from stoichc.numerals import numeral
from stoichc.output import communities, terminal, wording
from stoichc.output.figures import COLOURS, Canvas, literal, words, wrapped
from stoichc.output.terminal import paragraph, plural

_MOST_OUTCOMES, _MOST_KINDS, _MOST_SPECIES = 10, 3, 12


def percent(share: float) -> str:
    """Only none is 0%, and only all 100%."""
    return "<1%" if 0 < share < 0.01 else ">99%" if 0.99 < share < 1 else f"{share:.0%}"


def held_at(found: OutcomeChances | ThresholdSpread) -> str:
    return f", at {listing(f'{name} = {numeral(value)}' for name, value in found.at.items())}" * bool(found.at)


def source(found: OutcomeChances | ThresholdSpread) -> str:
    """Where the draws come from, and what was done with each."""
    posterior = found.posterior
    priors = "default priors" if all(one.is_default for one in posterior.priors) else "the priors given"
    by_run = " Each has only what a run from its initial state reaches." * found.by_run
    return f"The draws are of the posterior, under {priors}.{by_run}"


def title(found: OutcomeChances, experiment: str) -> str:
    where = f" in {experiment}" * bool(experiment)
    return f"Outcomes{where}{held_at(found)}, from {plural(found.draws[experiment], 'draw')}"


def _limits(found: OutcomeChances, chance: Chance, in_words: bool) -> str:
    shares: dict[str, float] = defaultdict(float)
    say = wording.limits if in_words else communities.limits
    for kind in cast(tuple[dict[str, Any], ...], chance.kinds):
        limits = [say(found.setting, end["limitation"]) for end in kind["outcomes"]]
        shares["; or ".join(own or "-" for own in limits) * any(limits)] += kind["probability"]
    if len(shares) < 2:
        return "".join(shares)
    ranked = sorted(shares.items(), key=lambda item: -item[1])[:_MOST_KINDS]
    return "\n".join(f"{limits or 'other'}: {percent(share)}" for limits, share in ranked)


def rows(found: OutcomeChances, experiment: str, in_words: bool = False) -> list[list[str]]:
    """The probability, its interval, the outcome, and a line for each way in which that is limited."""
    own = [one for one in found.chances if one.experiment == experiment]
    rest = own[_MOST_OUTCOMES:]
    return [
        [
            percent(one.probability),
            f"{100 * one.low:.1f} to {100 * one.high:.1f}",
            one.description,
            _limits(found, one, in_words),
        ]
        for one in own[:_MOST_OUTCOMES]
    ] + [[percent(sum(one.probability for one in rest)), "", f"{len(rest)} others, in --json", ""]] * bool(rest)


def persistence(found: OutcomeChances, experiment: str) -> str:
    """Of the species whose fate is in doubt."""
    doubtful = [f"{who} {percent(p)}" for who, p in found.persistence[experiment].items() if 0 < p < 1]
    whatever = ", whatever the start" * (not found.by_run)
    return f"Chance to persist{whatever}: {listing(doubtful, most=_MOST_SPECIES)}." * bool(doubtful)


def key(found: OutcomeChances) -> str:
    return f"{source(found)} In brackets is how far the number of draws leaves each probability open."


def lines(found: OutcomeChances) -> list[list[str]]:
    parts = []
    for name in found.draws:
        part = paragraph(title(found, name))
        for share, ends, description, limits in rows(found, name):
            part += paragraph(f"{description}: {share}{terminal.bracketed(ends)}", "  ", "  ")
            part += [line for own in limits.splitlines() for line in paragraph(own, "    | ", "  ")]
        parts.append(part + paragraph(persistence(found, name)))
    return [*parts, paragraph(key(found))]


def text(found: OutcomeChances) -> str:
    return terminal.sections(terminal.heading(found.setting), *lines(found))


def draw(found: OutcomeChances, canvas: Canvas) -> None:
    from matplotlib.ticker import PercentFormatter

    bars = [
        one for name in found.draws for one in [own for own in found.chances if own.experiment == name][:_MOST_OUTCOMES]
    ]
    labels = [literal(f"{one.experiment}:\n") * bool(one.experiment) + wrapped(one.description, 46) for one in bars]
    height = 0.2 + 0.17 * max(label.count("\n") + 1 for label in labels)
    ax = canvas.panels(1, size=(8.5, 0.5 + height * len(bars)))[0]
    shares, numbers = [one.probability for one in bars], {name: at for at, name in enumerate(found.draws)}
    errors = [[one.probability - one.low for one in bars], [one.high - one.probability for one in bars]]
    colours = ["0.7" if one.description == FAILED else COLOURS[numbers[one.experiment] % 6] for one in bars]
    ax.barh(range(len(bars)), shares, 0.65, xerr=errors, color=colours, error_kw={"linewidth": 1, "capsize": 2})
    for place, one in enumerate(bars):
        ax.text(one.high + 0.012, place, percent(one.probability), va="center", fontsize="small")
    ax.set_yticks(range(len(bars)), labels, fontsize="small")
    ax.set(xlim=(0, 1.1), ylim=(len(bars) - 0.5, -0.5), xlabel=words(f"probability{held_at(found)}"))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    canvas.title(found.setting.system.title)
