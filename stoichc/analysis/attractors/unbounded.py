"""States that grow without bound, so that a run never settles."""

import numpy as np

from stoichc.analysis.arrays import Array, Ints
from stoichc.analysis.attractors.finding import Finding
from stoichc.analysis.attractors.orbit import Orbit
from stoichc.analysis.attractors.vanishing import named
from stoichc.analysis.pointwise import NOISE
from stoichc.analysis.setting import Setting
from stoichc.numerals import numeral

# A tally is set aside once its pace in one stretch is within this share of that in the last.
_STEADY_PACE = 0.2
# Its mean rate on what is found must be over this share of that pace, or it was only slow to stop.
_LASTING_PACE = 0.5
# A state is running away if it is this many times the largest start, and has risen by `_RISE` in each of the last
# `_STRETCHES` stretches. One that has grown by less than `_NEAR` has not, whatever else it does.
_FAR, _RISE, _STRETCHES, _NEAR = 1e6, 1.2, 2, 100


def _tallies(setting: Setting) -> list[int]:
    """The plain states that nothing depends on, such as a total catch."""
    program, system = setting.program, setting.system
    changes = [program.constants[node] for event in system.events for node in event.changes.values()]
    used = set(program.graph.below([*program.rates, *program.triggers, *changes]))
    reset = {state for event in system.events for state in event.changes}
    return [i for i, s in enumerate(system.states) if s.kind == "state" and s.node not in used and i not in reset]


class GrowthWatch:
    """Watches the stretches of one run. `origin` is the state that it first started from."""

    def __init__(self, orbit: Orbit, origin: Array) -> None:
        self._start = float(np.abs(origin).max()) or 1.0
        self._watched = np.array(orbit.setting.code.once("tallies", lambda: _tallies(orbit.setting)), int)
        self._t, self._y, self._paces = orbit.t, orbit.y.copy(), np.zeros(len(origin))
        self._peaks = [np.abs(origin)]

    def note(self, orbit: Orbit, path: Array) -> bool:
        """After a stretch. Returns whether a tally has been set aside."""
        paces, own = (orbit.y - self._y) / (orbit.t - self._t), np.setdiff1d(self._watched, orbit.aside)
        steady = own[(np.abs(paces - self._paces) < _STEADY_PACE * np.abs(paces))[own]]
        self._t, self._y, self._paces = orbit.t, orbit.y.copy(), paces
        peaks, places = self._peaks[-1].copy(), path[:, 1:]
        own_peaks = np.where(orbit.logged, np.exp(places.max(axis=0)), np.abs(places).max(axis=0) * orbit.scale)
        peaks[orbit.live] = np.fmax(peaks[orbit.live], own_peaks)
        self._peaks = [*self._peaks[-_STRETCHES:], peaks]
        orbit.aside = (*orbit.aside, *steady.tolist())
        return bool(len(steady))

    def with_tallies(self, found: Finding, orbit: Orbit) -> Finding | None:
        """None if one that was set aside stops after all. The `orbit` then takes it back for good."""
        aside = np.array(orbit.aside, int)
        if not len(aside):
            return found
        rates = found.summary.mean[-len(orbit.y) :][aside]
        if (stops := ~(rates / self._paces[aside] > _LASTING_PACE)).any():
            self._watched, orbit.aside = np.setdiff1d(self._watched, aside[stops]), tuple(aside[~stops].tolist())
            return None
        unit, names = orbit.setting.system.time_unit or "unit of time", orbit.setting.names.states.all
        paces = [
            f"`{names[i]}` {'grows' if rate > 0 else 'falls'} without bound, by {numeral(abs(rate), 4)} per {unit}"
            for i, rate in zip(aside.tolist(), rates.tolist(), strict=True)
        ]
        others = {
            "equilibrium": "come to rest",
            "cycle": f"settle on a cycle of period {found.cycle.period if found.cycle else 0:.6g}",
            "chaos": "are chaotic",
        }.get(found.kind, "are undecided")
        remark = "; ".join(paces) + f", while the other states {others}" * (len(aside) < len(orbit.y))
        return found._replace(kind="undecided", remark=remark, unbounded=True)

    def runaways(self, orbit: Orbit, factor: float = _FAR) -> Ints:
        """Species, if any run away, as a pool or a tally only follows them."""
        peaks = np.array([*self._peaks, np.maximum(self._peaks[-1], np.abs(orbit.y))])
        rises = peaks[1:] > _RISE * peaks[:-1]
        rising = rises[-_STRETCHES:].all(axis=0) | rises[:-1].all(axis=0)
        # Growth that bogs the run down rises little in a stretch, but by then it is very far out.
        rising |= (peaks[-1] > _FAR**2 * self._start) & (peaks[-1] > peaks[0])
        far = np.flatnonzero(rising & (peaks[-1] > factor * self._start))
        species = np.intersect1d(far, [one.state for one in orbit.setting.system.species]).astype(int)
        return species if len(species) else far

    def judged(self, found: Finding, orbit: Orbit) -> Finding:
        """Swings that grow for ever pull apart as chaos does, and are no more of an attractor than a runaway is."""
        if found.unbounded or found.kind not in ("undecided", "chaos"):
            return found
        extremes = np.fmax(np.abs(found.summary.least), np.abs(found.summary.greatest))[: len(orbit.y)]
        self._peaks = [*self._peaks[-_STRETCHES:], np.fmax(self._peaks[-1], extremes)]
        if len(runaways := self.runaways(orbit)):
            return found._replace(kind="undecided", remark=without_bound(orbit, runaways), unbounded=True)
        if len(rising := self.runaways(orbit, _NEAR)):
            return found._replace(
                kind="undecided", remark=f"{named(orbit, rising)} kept growing, and may have no bound"
            )
        return found

    def hidden(self, found: Finding) -> Ints:
        """States that only seem to rest: a drift that is now too slow to compute would have brought them this far."""
        orbit = found.orbit
        if found.kind != "equilibrium" or (found.lyapunov < 0).all():
            return np.zeros(0, int)
        drift = NOISE * orbit.seen().sizes.rates * orbit.age
        plain = orbit.live[~orbit.logged]
        return plain[((np.abs(orbit.y) > _NEAR * self._start) & (drift > np.abs(orbit.y)))[plain]]


def without_bound(orbit: Orbit, states: Ints) -> str:
    return f"{named(orbit, states)} grow{'s' * (len(states) == 1)} without bound"
