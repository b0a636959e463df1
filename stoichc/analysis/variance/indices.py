"""First-order and total indices, from one sweep."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from stoichc.analysis import inputs
from stoichc.analysis.answer import Answer, Cells, Column, Json
from stoichc.analysis.arrays import Array
from stoichc.analysis.setting import Setting
from stoichc.analysis.sweeps import FinalStates, run_sweep
from stoichc.analysis.variance.design import Factor, Vary, design, factors_of, sample_count
from stoichc.analysis.variance.doubts import is_in_few_runs, named, unranked, whereabouts
from stoichc.analysis.variance.estimators import Estimates, estimate
from stoichc.analysis.variance.trial import Trial, measured
from stoichc.errors import InputError, listing
from stoichc.notices import announce
from stoichc.progress import stage

_MOST_UNASKED = 24
_FEWEST_SAMPLES_LEFT = 8
# A value whose standard deviation is within this many tolerances does not vary.
_FLAT_TOLERANCES = 10
# Shares of a value's variance: the runs' own error is said from the first, and leaves no indices from the second.
_SOME_ERROR, _ALL_ERROR = 0.005, 0.25
_SOME_PHASE = 0.05


class VarianceShares(Answer):
    """`estimates` are by value, and NaN for one that has none. `used` counts the samples that each rests on."""

    def __init__(self, setting: Setting, factors: Sequence[Factor], ends: FinalStates, seed: int) -> None:
        self.setting, self.factors, self.seed = setting, tuple(factors), seed
        self.until, self.window = ends.until, ends.window
        self.samples, self.runs, self.failed = ends.shape[0], len(ends.y), int(np.count_nonzero(ends.status))
        self.estimates: dict[str, Estimates] = {}
        self.mean: dict[str, float] = {}
        self.sd: dict[str, float] = {}
        self.used: dict[str, int] = {}

    def indices(self, order: int) -> dict[str, dict[str, float]]:
        """By value and factor: the first-order ones for 0, and the total ones for 1."""
        names = [factor.name for factor in self.factors]
        return {of: dict(zip(names, one.best[order].tolist(), strict=True)) for of, one in self.estimates.items()}

    def intervals(self, order: int) -> dict[str, dict[str, tuple[float, float]]]:
        return {
            of: {f.name: (float(one.low[order, i]), float(one.high[order, i])) for i, f in enumerate(self.factors)}
            for of, one in self.estimates.items()
        }

    def fields(self) -> Json:
        return {
            "vary": {factor.name: (factor.low, factor.high) for factor in self.factors},
            "log": [factor.name for factor in self.factors if factor.log],
            **{name: getattr(self, name) for name in ("until", "window", "samples", "seed", "runs", "failed", "used")},
            "mean": self.mean,
            "sd": self.sd,
            "first": self.indices(0),
            "total": self.indices(1),
            "first_intervals": self.intervals(0),
            "total_intervals": self.intervals(1),
        }

    def columns(self) -> list[Column[Cells]]:
        found = np.array(list(self.estimates.values()))
        return [
            Column("value", "", [of for of in self.estimates for _ in self.factors]),
            Column("parameter", "", [factor.name for factor in self.factors] * len(self.estimates)),
            *(
                Column(f"{word}{part}", "", found[:, place, order].ravel())
                for order, word in enumerate(("first", "total"))
                for place, part in enumerate(("", " low", " high"))
            ),
        ]

    def dimensions(self) -> dict[str, int]:
        return {"value": len(self.estimates), "parameter": len(self.factors)}


def _values_of(setting: Setting, of: str | Sequence[str] | None) -> list[str]:
    """By default every state and derived value; or of a larger model, those that stand for the whole of it."""
    names, system = setting.names, setting.system
    if asked := inputs.names_in(of, "`of`"):
        return list(dict.fromkeys(label.name for name in asked for label in names.require_observable(name)))
    states = [state.label for place, state in enumerate(system.states) if place not in setting.excluded]
    labels = [*states, *(v.label for v in system.values if v.kind != "forcing" and v.holder not in setting.excluded)]
    if not labels:
        raise InputError("every species is left out, so there is nothing to find the indices of")
    for chosen in (labels, states, [label for label in labels if not label.members]):
        if 0 < len(chosen) <= _MOST_UNASKED:
            return [label.name for label in chosen]
    raise InputError(f"this model has {len(labels):,} values; name those that you want with `--of` (`of=`)")


def sobol_indices(
    setting: Setting,
    vary: Vary,
    of: str | Sequence[str] | None,
    samples: int | None,
    seed: int,
    log: str | Sequence[str],
    **runs: Any,
) -> VarianceShares:
    """`runs` are the options of `run_sweep`."""
    factors, wanted = factors_of(setting, vary, log), _values_of(setting, of)
    points = design(factors, sample_count(setting, samples, len(factors)), seed)
    ends = run_sweep(setting, points, **runs)

    def sweep(few: Mapping[str, Array], **changes: Any) -> FinalStates:
        own: dict[str, Any] = {**runs, "checkpoint": None, "progress": None, **changes}
        return run_sweep(setting, few, **own, quiet=True)

    with stage("checking the runs", aside=True):
        trial = Trial(sweep, points, ends, runs["rtol"], runs["atol"])
    found, doubts = VarianceShares(setting, factors, ends, int(seed)), defaultdict[str, list[str]](list)
    for name in wanted:
        for doubt in _measure(found, name, ends, points, trial):
            doubts[doubt].append(name)
    said = [*_left_out(factors, points, ends), *(f"for {named(names)}, {doubt}" for doubt, names in doubts.items())]
    announce(said)
    found.notices = (*ends.notices, *said)
    return found


def _left_out(factors: Sequence[Factor], points: Mapping[str, Array], ends: FinalStates) -> Iterator[str]:
    failed = ends.status.reshape(ends.shape) != 0
    if failed.all():
        yield "every run failed, so there are no indices"
    elif failed.any():
        yield (
            f"the failed runs cost {failed.any(axis=1).sum():,} of the {len(failed):,} samples, and "
            f"{whereabouts(factors, points, failed)}. So the indices are not those of the whole ranges; narrow these "
            "to where the runs finish"
        )


def _measure(
    found: VarianceShares, name: str, ends: FinalStates, points: Mapping[str, Array], trial: Trial
) -> Iterator[str]:
    """Adds a value to what is `found`, and gives the doubts about it."""
    values, factors = measured(ends, name).reshape(ends.shape), found.factors
    undefined = np.isnan(values) & (ends.status.reshape(ends.shape) == 0)
    if undefined.any():
        yield (
            f"{undefined.sum():,} of {found.runs:,} runs give no finite number, and "
            f"{whereabouts(factors, points, undefined)}; their samples are left out"
        )
    kept = values[~np.isnan(values).any(axis=1), :2].ravel()
    found.estimates[name] = Estimates(*np.full((3, 2, len(factors)), np.nan))
    found.used[name], found.mean[name], found.sd[name] = len(kept) // 2, np.nan, np.nan
    if found.used[name] < _FEWEST_SAMPLES_LEFT:
        yield from ["too few samples are left to give indices"] * (found.failed < found.runs)
        return
    size = float(np.abs(kept).max()) or 1.0
    found.mean[name], found.sd[name] = size * float(np.mean(kept / size)), size * float(np.std(kept / size))
    if (spread := found.sd[name]) <= _FLAT_TOLERANCES * trial.tolerance(name, found.mean[name]):
        yield "there are no indices, as nothing varies beyond the tolerance"
        return
    if (error := trial.error_share(name, spread)) > _ALL_ERROR:
        yield (
            "there are no indices, as another tolerance changes the result about as much as the parameters do: "
            "either it hardly varies, or the runs are chaotic and need a long `--window` (`window=`)"
        )
        return
    index, low, high = estimate(values)
    # The runs' own error adds its share to each total index.
    slack = error + ends.accuracy.rtol
    found.estimates[name] = Estimates(index, np.maximum(low - slack, 0), np.minimum(high + slack, 1))
    if error > _SOME_ERROR:
        yield (
            f"about {error:.1%} of the variance is the runs' own error, which adds as much to each total index; "
            "tighten `rtol`, or if the runs are chaotic, take a longer `--window` (`window=`)"
        )
    if (swings := trial.swings(name, spread))[1] > _SOME_PHASE:
        yield (
            f"the end value partly reflects the phase of a cycle, as about {5 * max(round(20 * swings[0]), 1)}% of the "
            "runs still swing there; take a mean with `--window` (`window=`)"
        )
    if is_in_few_runs(kept):
        yield (
            "a few runs hold most of the variance, so even the intervals may be wrong; take more `samples`, or "
            "name the value's logarithm with `let` and ask for that"
        )
    elif pairs := [f"{above} against {below}" for above, below in unranked(factors, found.estimates[name])]:
        yield f"the intervals of the total indices are too wide to rank {listing(pairs, 'or', 4)}; take more `samples`"
