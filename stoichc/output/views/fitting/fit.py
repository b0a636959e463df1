"""A fit as text."""

from pathlib import Path

from stoichc.analysis.fitting import Estimate, Series
from stoichc.errors import listing, printable
from stoichc.numerals import numeral
from stoichc.output import repeat, terminal
from stoichc.output.terminal import paragraph, plural


def about(fit: Estimate) -> str:
    data = fit.data
    experiments = f" in {plural(len(data.experiments), 'experiment')}" * bool(data.experiments[0].name)
    given = listing(dict.fromkeys(name for one in data.experiments for name in one.conditions))
    return (
        f"Fitted to {plural(data.count, 'observation')}{experiments}, from {Path(data.source).name}."
        + f" Time counts from {data.epoch}." * bool(data.epoch and not fit.setting.epoch)
        + f" Each has its own {given}." * bool(given)
        + f" Not used: {listing(data.unused, most=6)}." * bool(data.unused)
    )


def interval(ends: tuple[float | None, float | None], estimate: float) -> str:
    """With as many digits as tell the ends from the estimate."""
    known = [end for end in ends if end is not None]
    digits = next((n for n in range(4, 9) if all(numeral(end, n - 1) != numeral(estimate, n - 1) for end in known)), 9)
    low, high = (None if end is None else numeral(end, digits) for end in ends)
    return f"{low} to {high}" if low and high else f"above {low}" if low else f"below {high}" if high else "any"


def estimate_rows(fit: Estimate) -> list[list[str]]:
    return [
        [name, numeral(value), interval(fit.intervals[name], value), fit.label(place).unit]
        for place, (name, value) in enumerate(fit.estimates.items())
    ]


def series_rows(fit: Estimate) -> list[list[str]]:
    def errors(one: Series) -> str:
        below = int(one.scatter.is_below.sum())
        return one.scatter.kind + f", {below:,} below the limit" * bool(below)

    sds = {name: numeral(sd, 4) for name, sd in fit.error_sd.items()}
    return [
        [one.name, one.column, f"{len(one.times):,}", errors(one), sds.get(one.name, "")] for one in fit.data.series
    ]


def quality(fit: Estimate) -> str:
    search = fit.search
    failed = search.tried - len(search.nll)
    return (
        f"nll = {fit.nll:.4f}, AIC = {fit.aic:.2f}. {fit.agreeing} of {plural(search.tried, 'start')} reached this fit"
        + f"; {failed} could not be run" * bool(failed)
        + "."
    )


def verdicts(fit: Estimate) -> list[str]:
    return [f"{one[0].upper()}{one[1:]}." for one in fit.verdicts] or ["The data identify every fitted value."]


def scenario(fit: Estimate) -> str:
    """With whatever else was set for the fit, so that it gives the fitted run."""
    setting, names = fit.setting, fit.setting.names
    settings = [
        f"{repeat.as_written(group, group.all[place])} = {numeral(value, 7)}"
        for group, values in ((names.parameters, setting.overrides), (names.states, setting.starts))
        for place, value in values.items()
    ]
    name = repeat.new_scenario(setting, "fitted")
    lines: list[str] = []
    for one in map(printable, settings):
        if lines and len(lines[-1]) + len(one) + 2 <= terminal.WIDTH:
            lines[-1] += f"; {one}"
        else:
            lines.append(f"  {one}")
    start = f"  # fitted from `time start {setting.start:.15g}`" * (setting.first_time is not None)
    return "\n".join([f"scenario {name} {{{start}", *lines, "}"])


def text(fit: Estimate) -> str:
    return terminal.sections(
        [*terminal.heading(fit.fixed), *paragraph(about(fit))],
        terminal.table(["", "estimate", "95% interval", "unit"], estimate_rows(fit), "<>><"),
        terminal.table(["observed", "column", "count", "errors", "sd"], series_rows(fit), "<<><>"),
        paragraph(quality(fit)),
        [line for verdict in verdicts(fit) for line in paragraph(verdict, hanging="  ")],
        scenario(fit).splitlines() if fit.setting.overrides or fit.setting.starts else [],
    )
