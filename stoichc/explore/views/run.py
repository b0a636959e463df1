"""A run: its values over time with the observations, and the profiles of what is spread over places."""

from typing import NamedTuple

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.setting import Setting
from stoichc.analysis.trajectories import Trajectory, simulate
from stoichc.explore.sources import Observed
from stoichc.output import figures, selection
from stoichc.output.figures import profiles
from stoichc.output.selection import Quantity
from stoichc.output.views import over_time

# Fewer for a large model, whose every state is reported at each of them.
_POINTS, _FEWEST_POINTS, _MOST_NUMBERS = 1001, 201, 500_000
_MOST_LINES, _MOST_PROFILES = 48, 4


class Line(NamedTuple):
    """`column` names its values in the chart's data."""

    name: str
    colour: str
    column: str


class Panel(NamedTuple):
    """`dots` are observations: each has the column of its values, and that plus "t" has their times."""

    title: str
    lines: tuple[Line, ...]
    dots: tuple[Line, ...] = ()


class Layout(NamedTuple):
    """All of a chart that does not change as a slider moves. The shared axis has the column "at"."""

    axis: str
    panels: tuple[Panel, ...]
    log: bool
    is_joined: bool = True


class Chart(NamedTuple):
    layout: Layout
    data: dict[str, Array]
    observations: dict[str, Array]


class Charts(NamedTuple):
    series: Chart
    profiles: Chart | None
    notices: tuple[str, ...]


class Run(NamedTuple):
    """The question. With no `until`, the run is as long as that of `simulate`."""

    setting: Setting
    init: dict[str, float]
    until: float | None
    log: bool
    observed: tuple[Observed, ...]

    def _trajectory(self) -> Trajectory:
        setting = self.setting
        points = int(np.clip(_MOST_NUMBERS // len(setting.system.states), _FEWEST_POINTS, _POINTS))
        return simulate(setting, self.until, points, self.init, 1e-8, None, "auto", None)

    def _groups(self, run: Trajectory) -> list[figures.Group]:
        """What is observed is always drawn."""
        setting = self.setting
        seen = selection.one_by_one(setting, selection.named(setting, [one.name for one in self.observed]))
        usual = selection.taking_part(self.setting)
        kept = selection.foremost(usual, lambda one: float(one.of(run.__getitem__)[-1]), _MOST_LINES)
        rows = {one.rows for one in kept}
        drawn = {one.rows: one for one in [*(one for one in usual if one.rows in rows), *seen]}
        groups = figures.grouped(setting, list(drawn.values()))
        missed = [one for one in seen if not any(one in own for _, own in groups)]
        return groups + figures.grouped(setting, missed)

    def _observed(self, own: list[Quantity]) -> list[tuple[Quantity, Observed]]:
        return [(one, seen) for one in own for seen in self.observed if one.elements == (seen.name,)]

    def _visible(self, values: Array) -> Array:
        return np.where(values > 0, values, np.nan) if self.log else np.ascontiguousarray(values)

    def _series(self, run: Trajectory) -> Chart:
        setting, data, observations, panels = self.setting, {"at": run.t}, dict[str, Array](), []
        for title, own in self._groups(run):
            lines = {}
            for one in own:
                colour = figures.css(figures.colour_of(setting, one.label.name, own))
                lines[one.rows] = line = Line(
                    figures.plain(figures.short_name(one.label, own)), colour, f"y{len(data)}"
                )
                data[line.column] = self._visible(one.measure(over_time.rows_of(run, one)))
            dots = []
            for one, seen in self._observed(own):
                dots.append(line := lines[one.rows])
                observations |= {line.column: self._visible(seen.values), f"{line.column}t": seen.times}
            panels.append(Panel(figures.plain(title), tuple(lines.values()), tuple(dots)))
        return Chart(Layout(figures.plain(over_time.time_label(run)), tuple(panels), self.log), data, observations)

    def _spread(self) -> list[Quantity]:
        """Those of a column, or of more patches than have lines of their own."""
        spread = [one for one in selection.taking_part(self.setting) if one.axis]
        spread.sort(key=lambda one: one.kind != "species")
        return [one for one in spread if one.axis and spread[0].axis and one.axis.name == spread[0].axis.name][
            :_MOST_PROFILES
        ]

    def _profiles(self, run: Trajectory) -> Chart | None:
        spread = self._spread()
        if not spread or not (axis := spread[0].axis):
            return None
        data, panels = {"at": axis.positions}, []
        for one in spread:
            colour = figures.css(figures.colour_of(self.setting, one.label.name, spread))
            line = Line(figures.plain(figures.words(one.label.name)), colour, f"y{len(data)}")
            data[line.column] = self._visible(over_time.rows_of(run, one)[-1])
            panels.append(Panel(figures.plain(figures.axis_label(one.label.name, one.label.unit)), (line,)))
        title = figures.plain(figures.axis_label(axis.title, axis.unit))
        return Chart(Layout(title, tuple(panels), self.log, axis.kind != "patches"), data, {})

    def charts(self) -> Charts:
        run = self._trajectory()
        series, usual = self._series(run), len(selection.taking_part(self.setting))
        drawn = sum(len(panel.lines) for panel in series.layout.panels)
        partly = [f"{drawn} of {usual:,} values are drawn; `stoichc simulate --show` draws others"] * (drawn < usual)
        return Charts(series, self._profiles(run), (*run.notices, *partly))

    def draw_series(self, canvas: figures.Canvas) -> None:
        run = self._trajectory()
        groups = self._groups(run)
        axes = figures.stacked(canvas, len(groups), (7.5, 2.1 if len(groups) > 1 else 3.6), over_time.time_label(run))
        for ax, group in zip(axes, groups, strict=True):
            over_time.plot_measures(run, ax, group, self.log)
            for one, seen in self._observed(group[1]):
                colour = figures.colour_of(self.setting, one.label.name, group[1])
                ax.plot(seen.times, seen.values, "o", color=colour, markersize=4, markerfacecolor="white")
            figures.legend(ax)

    def draw_profiles(self, canvas: figures.Canvas) -> None:
        run = self._trajectory()
        profiles.side_by_side(
            self.setting, canvas, self._spread(), self.log, (lambda name: run[name][-1], {"color": figures.COLOURS[0]})
        )
