"""From one value of a parameter to another: follows what stands, and where that ends, asks a run what comes next."""

import numpy as np

from stoichc.analysis.following.along.continuation import Crossing, Leg, Point, Trace, Tracer
from stoichc.analysis.following.reached import GLANCE, LIGHT, Cycle, Reached, Rest, distance, outcome

Story = list[Leg | Crossing]

# How far past a threshold the next state is looked for, as shares of the span: the second if the first is a surprise.
_JUST_PAST = (1e-4, 1e-7)
_SHRUNK = 0.1
_HALVINGS = 3
_MOST_PARTS = 2000
_UNCLOSED = ("lost", "cycle_fold", "cycle_branch", "long_period")
_TO_SWINGS = ("hopf", "period_doubling", "torus", "cycle_branch")


class Walk:
    """Without `cycles`, what is not at rest is only glanced at. `unstable` gets the equilibria within the swings."""

    def __init__(self, tracer: Tracer, cycles: bool) -> None:
        self.tracer, self.cycles = tracer, cycles
        self.unstable: list[Leg] = []

    def story(self, start: Point, end: float) -> Story:
        story: Story = []
        point: Point | None = start
        while point is not None:
            if len(story) > _MOST_PARTS:
                lost = Reached(point.reached.field, point.reached.y, point.reached.absent)
                lost.remark = "there are too many thresholds to follow them all"
                return [*story, [Point(point.at, lost, {}), Point(end, lost, {})]]
            if point.reached.can_be_followed:
                trace = self.tracer.trace(point, end)
                story += trace.story
                point = self._beyond(story, trace.ending, end) if trace.ending else None
            else:
                story.append([point])
                point = self._next_run(story, point, end) if point.at != end else None
        return story

    def _run(self, at: float, source: Reached, is_near_rest: bool = False) -> Point:
        field = self.tracer.field_at(at)
        effort = None if is_near_rest and field.is_tiny else LIGHT if self.cycles else GLANCE
        return self.tracer.point(at, outcome(field, source.departure(field), source.t, effort, self.cycles))

    def _beyond(self, story: Story, ending: Crossing, end: float) -> Point | None:
        """Adds the ending to the story, and gives the first point past it."""
        tracer, last, way = self.tracer, ending.point, ending.way
        is_rest = isinstance(last.reached, Rest)
        if last.at == end:
            return None
        gaps = [share * tracer.gradient.span_at(last.at) for share in _JUST_PAST]
        if ending.kind in _TO_SWINGS or not is_rest or not last.reached.is_stable:
            gaps = [tracer.step_at(last.at, False) / (5 if tracer.field.is_tiny else 2)]
        if is_rest and ending.kind in ("hopf", "limitation") and (within := self._within_swings(ending, end)):
            gaps = [min(gaps[0], abs(within.last.at - last.at) / 2)]
        for gap in gaps:
            at = end if abs(end - last.at) <= gap else last.at + way * gap
            source = (
                None
                if ending.kind in ("fold", "cycle_fold", "long_period", "infinity", "lost")
                else tracer.follow(last, at)
            )
            is_new = source is not None and source.reached.stands and ending.kind in ("extinction", "limitation")
            new = source if source and is_new else self._run(at, source.reached if source else last.reached, is_rest)
            expected = last.reached.absent.copy()
            expected[ending.states] = ending.kind == "extinction"
            if (new.reached.absent == expected).all():
                break
        # A cycle that has shrunk to a point may have been followed a hair past its Hopf point.
        has_shrunk = isinstance(last.reached, Cycle) and last.reached.swing < _SHRUNK and isinstance(new.reached, Rest)
        origin = float(np.clip(last.at - way * gap / 100 * has_shrunk, tracer.gradient.low, tracer.gradient.high))
        back = tracer.trace(new, origin) if new.reached.can_be_followed and len(gaps) == 1 else None
        before = story[-1][-1] if isinstance(story[-1], list) else last
        own = back.ending if back and back.ending and back.ending.kind not in _UNCLOSED else None
        if own and abs(own.point.at - last.at) < 1e-3 * gap and ending.kind not in _UNCLOSED:
            own = None  # the same threshold, from its other side
        if isinstance(before.reached, Cycle) and ending.kind in _UNCLOSED:
            # A cycle cannot be closed right up to where it shrinks to a point, halves or loses a species.
            is_known = own is not None or _is_same(before, back.last if back else new)
        else:
            is_known = ending.kind == "lost" and _is_same(before, new)
        story += filter(None, [None if is_known else ending, own])
        story += backwards(back.story) if back else []
        return new

    def _within_swings(self, ending: Crossing, end: float) -> Trace | None:
        tracer, last = self.tracer, ending.point
        at = last.at + ending.way * min(1e-5 * tracer.gradient.span_at(last.at), abs(end - last.at))
        first = tracer.follow(last, at)
        if first is None or first.reached.is_stable:
            return None
        trace = tracer.trace(first, end, while_unstable=True)
        self.unstable += [part for part in trace.story if isinstance(part, list)]
        return trace

    def _next_run(self, story: Story, last: Point, end: float) -> Point:
        """What cannot be followed is met run by run, each from where the last ended."""
        way, step = float(np.sign(end - last.at)), self.tracer.step_at(last.at, False)
        step *= 1 if self.cycles else 3
        at = end if abs(end - last.at) < 1.2 * step else last.at + way * step
        new = self._run(at, last.reached)
        is_at_rest = "equilibrium" in (last.reached.kind, new.reached.kind)
        for _ in range(_HALVINGS + 4 * (is_at_rest and not self.tracer.field.is_large)):
            if new.identity == last.identity:
                break
            if new.reached.can_be_followed and (back := self.tracer.trace(new, last.at)).ending:
                story += [back.ending, *backwards(back.story)]
                break
            middle = self._run((last.at + new.at) / 2, last.reached)
            if middle.identity == last.identity:
                story.append([last := middle])
            else:
                new = middle
        self.tracer.passed(new.at)
        return new


def backwards(story: Story) -> Story:
    return [part[::-1] if isinstance(part, list) else part for part in story[::-1]]


def _is_same(first: Point, second: Point) -> bool:
    one, other = first.reached, second.reached
    return (
        first.identity == second.identity
        and distance(one.field, one.sizes, other.sizes, one.field.residents(one.absent)) < 0.2
        and abs(np.log((one.period or 1) / (other.period or 1))) < 0.3
    )
