"""Proves that no branch is missing: every regime's equilibria along the whole range are covered by verified arcs."""

from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array, Bools, Ints
from stoichc.analysis.equilibria import Clash, Doubt, Regime, Regimes, Root, SearchSpace, doubt_of, regimes_with
from stoichc.analysis.gradients.branch_search import BranchSearch
from stoichc.analysis.gradients.branches import Curve
from stoichc.analysis.gradients.gradient import Gradient
from stoichc.analysis.proof import Boxes, Prover
from stoichc.analysis.threads import Progress
from stoichc.native.api import FEASIBLE, LATER, UNKNOWN

# A feasible stretch shorter than this share of the parameter's value is not looked for.
_RESOLUTION = 1e-8
# Undecided boxes within this share of each other are reported as one.
_NEIGHBOURS = 0.02
# Where two branches cross, no amount of work decides, so a gradient gets less than a single setting.
_EFFORT = 0.3
_LOST = "a branch there could not be followed"


class Arcs(NamedTuple):
    """Boxes of one regime. Each that is not doubtful holds exactly one arc of equilibria, and a point on it."""

    regime: Regime
    boxes: Boxes


class GradientDoubt(NamedTuple):
    doubt: Doubt
    low: float
    high: float


class Cover:
    """`arcs` hold every equilibrium along the gradient, but for those within the `doubts`."""

    def __init__(
        self, gradient: Gradient, regimes: Regimes, max_species: int | None, progress: Progress | None
    ) -> None:
        setting, space = gradient.setting, SearchSpace(gradient.setting, gradient.bounds)
        self._gradient, self._states = gradient, len(setting.system.states)
        self._column = self._states + gradient.places[0]
        prover = Prover(setting, *gradient.bounds[1:], _EFFORT)
        prover.follow(gradient.places, gradient.low, gradient.high, _RESOLUTION, _RESOLUTION * gradient.finest)
        self.arcs: list[Arcs] = []
        self.doubts: list[GradientDoubt] = []
        for done, regime in enumerate(regimes.all):
            boxes = prover.roots(regime.roles == UNKNOWN, regime.pins)
            self.arcs.append(Arcs(regime, boxes))
            for part in self._clusters(boxes.take(boxes.doubtful), _NEIGHBOURS):
                self.doubts.append(GradientDoubt(doubt_of(regime, part), *self._span(part)))
            if progress:
                progress(done, 2 * len(regimes.all))
        for clash in regimes.clashes:
            if len((boxes := prover.rules_out(clash.species, clash.pins)).status):
                self._note_clash(space, clash, boxes, max_species)

    def _span(self, boxes: Boxes) -> tuple[float, float]:
        return float(boxes.low[:, self._column].min()), float(boxes.high[:, self._column].max())

    def _clusters(self, boxes: Boxes, reach: float) -> list[Boxes]:
        """Those that lie together along the gradient."""
        order = boxes.low[:, self._column].argsort()
        low, high = boxes.low[order, self._column], np.maximum.accumulate(boxes.high[order, self._column])
        gaps = np.flatnonzero(low[1:] - high[:-1] > reach * np.abs(low[1:]))
        return [boxes.take(rows) for rows in np.split(order, gaps + 1) if len(rows)]

    def _note_clash(self, space: SearchSpace, clash: Clash, boxes: Boxes, max_species: int | None) -> None:
        """Where one species takes over from another, both can rest at that one value. That hides no branch."""
        for low, high in map(self._span, self._clusters(boxes, 0)):
            is_wide = high - low > _RESOLUTION * (abs(high) + self._gradient.finest)
            if is_wide and (regime := next(regimes_with(space.setting, clash, max_species), None)):
                doubt = Doubt(regime, "these species may be at rest together, as identical ones can", *space.bounds[1:])
                self.doubts.append(GradientDoubt(doubt, low, high))

    def samples(self) -> tuple[Array, Array, Array]:
        """For each arc: the parameter and the states at a point on it, and the length of the range that it spans."""
        boxes = Boxes.joined([boxes.take(~boxes.doubtful) for _, boxes in self.arcs])
        y, low, high = (table[:, : self._states] for table in (boxes.point, boxes.low, boxes.high))
        # What cannot be told from 0 says nothing of a state's size.
        sure = np.where((low > 0) | (high < 0), y, 0.0)
        # An arc that runs across the gradient has a wide box only where round-off blurs it.
        widths, along = (boxes.high - boxes.low)[:, self._column], boxes.held == self._column
        step = (self._gradient.high - self._gradient.low) / self._gradient.steps
        return boxes.point[:, self._column], sure, np.where(along, widths, np.minimum(widths, step))

    def follow(self, search: BranchSearch) -> None:
        """Adds the branch of each arc that none passes through yet."""
        for regime, boxes in self.arcs:
            rows = np.flatnonzero(~boxes.doubtful)
            # The longest arcs come first: they are furthest from where the branch ends or is singular.
            rows = rows[np.argsort(boxes.low[rows, self._column] - boxes.high[rows, self._column], kind="stable")]
            seen = 0
            failures: list[int] = []
            while len(rows) and len(failures) < 10:
                for curve in search.curves[seen:]:
                    if curve.tracer.regime is regime and len(rows):
                        rows = rows[~self._passes_through(curve, boxes, rows)]
                seen = len(search.curves)
                if len(rows):
                    at, y = float(boxes.point[rows[0], self._column]), boxes.point[rows[0], : self._states]
                    failures += [] if self._add(search, regime, y, at) else [rows[0]]
                    rows = rows[1:]
            if failures:
                low, high = boxes.low[[*failures, *rows]].min(axis=0), boxes.high[[*failures, *rows]].max(axis=0)
                doubt = Doubt(regime, _LOST, low[: self._states], high[: self._states])
                self.doubts.append(GradientDoubt(doubt, float(low[self._column]), float(high[self._column])))

    def note_lost(self, search: BranchSearch) -> None:
        for curve in search.curves:
            for point, why in zip((curve.points[0], curve.points[-1]), curve.ends, strict=True):
                if why == "lost":
                    doubt = Doubt(curve.tracer.regime, _LOST, point.y, point.y)
                    self.doubts.append(GradientDoubt(doubt, point.at, point.at))

    def _add(self, search: BranchSearch, regime: Regime, y: Array, at: float) -> bool:
        space, later = SearchSpace(self._gradient.at(at), self._gradient.bounds), regime.roles >= LATER
        root = space.refine(regime, np.where(later, space.scale, y))
        y = np.where(later, root.y if root else space.scale, y)
        return search.add_root(Root(regime, y, 0 * y, FEASIBLE), at)

    def _passes_through(self, curve: Curve, boxes: Boxes, rows: Ints) -> Bools:
        """For each box, whether the curve's chords cross its middle inside it. There is only one arc to be on."""
        columns = np.append(np.flatnonzero(curve.tracer.regime.roles == UNKNOWN), self._column)
        path = np.array([np.append(point.y, point.at) for point in curve.points])[:, np.minimum(columns, self._states)]
        low, high, centres = (table[np.ix_(rows, columns)] for table in (boxes.low, boxes.high, boxes.point))
        slack, passes = 1e-9 * np.maximum(np.abs(low), np.abs(high)), np.zeros(len(rows), bool)
        for place, held in enumerate(columns):
            own = np.flatnonzero(boxes.held[rows] == held)
            offsets = path[None, :, place] - centres[own, place, None]
            which, chord = np.nonzero((offsets[:, :-1] < 0) != (offsets[:, 1:] < 0))
            share = offsets[which, chord] / (offsets[which, chord] - offsets[which, chord + 1])
            crossing, box = path[chord] + share[:, None] * (path[chord + 1] - path[chord]), own[which]
            passes[box[((crossing >= (low - slack)[box]) & (crossing <= (high + slack)[box])).all(axis=1)]] = True
        return passes
