"""The command that fits a model to data."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

import stoichc
from stoichc.cli import options, table_options, values
from stoichc.errors import InputError
from stoichc.model import Model, setting_of

T = TypeVar("T")


def _wanted(texts: Sequence[str]) -> dict[str, tuple[float, float] | None]:
    """`r`, `r,K`, or `K=1:100`."""
    wanted: dict[str, tuple[float, float] | None] = {}
    for one in values.names(texts):
        try:
            name, low, high = values.gradient(one)
        except InputError as error:
            raise InputError(str(error).replace("--along", "--fit")) from None
        wanted[name] = None if low is None or high is None else (low, high)
    return wanted


def _priors(texts: Sequence[str]) -> dict[str, str]:
    for text in (text for text in texts if "=" not in text):
        raise InputError(f"--prior takes NAME=DISTRIBUTION, as in 'r=normal(1,0.5)', not `{text}`")
    return table_options.pairs(texts)


def _all_or_each(texts: Sequence[str], flag: str, read: Callable[[str], T]) -> T | dict[str, T] | None:
    """`normal` is for every observed value, and `A=normal` for one."""
    if any("=" not in text for text in texts) and len(texts) > 1:
        raise InputError(f"give {flag} once for all the observed values, or as NAME=... for each")
    try:
        each = {name: read(value) for name, value in table_options.pairs(texts).items()}
    except ValueError:
        raise InputError(f"{flag} takes a number or NAME=NUMBER, not `{' '.join(texts)}`") from None
    return each if any("=" in text for text in texts) else next(iter(each.values()), None)


@click.command()
@options.analysis(lambda: stoichc.Fit, "show")
@click.option("--data", type=options.PATH, required=True, help="A table with a time and the observed values.")
@options.repeated(
    "--fit", "wanted", "NAME[=LOW:HIGH]", _wanted, "A parameter or a state's initial value to fit; repeats."
)
@table_options.columns
@options.repeated(
    "--errors",
    "errors",
    "[VALUE=]KIND",
    lambda texts: _all_or_each(texts, "--errors", str) or "lognormal",
    "lognormal (the default), normal or poisson.",
)
@options.repeated(
    "--limit",
    "limit",
    "[VALUE=]X",
    lambda texts: _all_or_each(texts, "--limit", float),
    "A detection limit: data at or below it say only that.",
)
@options.names("--each", "NAME", "Fit this apart for each experiment; repeats.")
@click.option("--posterior", type=int, metavar="N", help="Take N draws from the posterior.")
@options.repeated(
    "--prior", "priors", "NAME=PRIOR", _priors, "As in 'r=normal(1,0.5)' or 'sd(A)=exponential(5)'; repeats."
)
@click.option("--outcomes", is_flag=True, help="Give the probability of each outcome.")
@click.option(
    "--along",
    metavar="NAME[=FROM:TO]",
    callback=lambda context, option, text: None if text is None else values.gradient(text),
    help="Give an interval for each threshold along this parameter.",
)
@options.assignments("--at", "at", "NAME=VALUE", "Ask for outcomes and thresholds at this value; repeats.")
@options.from_run
@click.option("--draws", type=int, metavar="N", help="How many draws to carry through to outcomes and thresholds.")
@click.option("--starts", type=int, metavar="N", help="How many starts to try; by default, until several agree.")
@click.option("--seed", default=0, metavar="N", help="The seed of all that is random; 0 by default.")
@click.option("--threads", type=int, metavar="N", help="How many threads to use; by default, one for each core.")
@click.option("--method", default="auto", metavar="NAME", help="auto, explicit or rosenbrock.")
@options.together(options.start, options.init, options.tolerances, options.show)
def fit(model: Model, data: Path, wanted: dict[str, tuple[float, float] | None], **given: Any) -> options.Shown:
    """Fit the model to data, and say how sure its values and its outcome are."""
    from stoichc.results.fit import estimate_of
    from stoichc.results.study import FitStudy, Questions

    asked = Questions(*map(given.pop, Questions._fields))
    asked.check(setting_of(model))
    found = model.fit(data, wanted, **given)
    return FitStudy(estimate_of(found), asked, given["seed"]) if asked.need_draws else found
