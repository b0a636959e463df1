"""A chart as Bokeh's plots. They are built again only if its layout changes; otherwise just the numbers travel."""

import numpy as np
from bokeh.layouts import column, row
from bokeh.models import ColumnDataSource, DataRange1d, HoverTool, Legend, LegendItem, PlainText, Spacer
from bokeh.plotting import figure

from stoichc.explore.views.run import Chart, Layout, Panel

_HEIGHTS = {"alone": 300, "first": 190, "other": 105, "profile": 320}
_AXIS_HEIGHT, _MARGIN = 40, 72
_NAMES_IN_A_COLUMN, _NAME_HEIGHT = 8, 17


class Plots:
    """Panels above one another that share time; or, `downwards`, side by side and sharing depth."""

    def __init__(self, name: str, downwards: bool) -> None:
        self.root = (row if downwards else column)(Spacer(), name=name, sizing_mode="stretch_width")
        self._downwards = downwards
        self.chart: Chart | None = None
        self._source = ColumnDataSource()

    def show(self, chart: Chart | None) -> None:
        before, self.chart = self.chart, chart
        if chart is before:
            return
        if chart is None:
            self.root.children = [Spacer()]  # Bokeh warns of an empty layout
        elif before and before.layout == chart.layout and _are_equal(before.observations, chart.observations):
            self._source.data = dict(chart.data)
        else:
            self._source = ColumnDataSource(dict(chart.data), name=f"{self.root.name} data", syncable=False)
            shared = DataRange1d(
                range_padding=0.02 * bool(chart.observations or not chart.layout.is_joined),
                flipped=self._downwards,
                syncable=False,
            )
            self.root.children = [self._plot(chart, panel, shared) for panel in chart.layout.panels]

    def _frame(self, layout: Layout, panel: Panel, shared: DataRange1d) -> figure:
        is_first, is_last = panel is layout.panels[0], panel is layout.panels[-1]
        own, scale = DataRange1d(only_visible=True, syncable=False), "log" if layout.log else "linear"
        if self._downwards:
            axes = {"x_range": own, "x_axis_type": scale, "y_range": shared, "height": _HEIGHTS["profile"]}
        else:
            height = _HEIGHTS["alone" if is_first and is_last else "first" if is_first else "other"]
            height = max(height, _NAME_HEIGHT * (min(len(panel.lines), _NAMES_IN_A_COLUMN) + 1))
            axes = {"x_range": shared, "y_axis_type": scale, "y_range": own, "height": height + _AXIS_HEIGHT * is_last}
            axes |= {"min_border_left": _MARGIN}
        plot = figure(tools="", toolbar_location=None, sizing_mode="stretch_width", **axes)
        of_values, of_shared = (plot.xaxis, plot.yaxis) if self._downwards else (plot.yaxis, plot.xaxis)
        # Plain text, or Bokeh would read a spec's dollar signs as TeX.
        of_values.axis_label = PlainText(panel.title if self._downwards else panel.title.replace(" (", "\n(", 1))
        if is_first if self._downwards else is_last:
            of_shared.axis_label = PlainText(layout.axis)
        elif not self._downwards:
            of_shared.major_label_text_font_size = "0px"
        of_values.ticker.desired_num_ticks = 4
        plot.axis.axis_label_text_font_style, plot.axis.minor_tick_line_color = "normal", None
        for axis in [of_shared] + [of_values] * (not layout.log):
            axis.formatter.update(power_limit_low=-5, power_limit_high=8)
        plot.grid.grid_line_color, plot.outline_line_color = "#eef0f3", None
        return plot

    def _plot(self, chart: Chart, panel: Panel, shared: DataRange1d) -> figure:
        plot, drawn = self._frame(chart.layout, panel, shared), {}
        for line in panel.lines:
            x, y = (line.column, "at") if self._downwards else ("at", line.column)
            mark = plot.line if chart.layout.is_joined else plot.scatter
            drawn[line] = [mark(x, y, source=self._source, color=line.colour, line_width=2)]
        for line in panel.dots:
            times, values = chart.observations[f"{line.column}t"], chart.observations[line.column]
            style = {"size": 7, "line_color": line.colour, "fill_color": "white", "line_width": 1.5}
            drawn[line].append(plot.scatter(times, values, name="observations", **style))
        tips = [(chart.layout.axis, "@at{%.6g}"), *((line.name, f"@{line.column}{{%.5g}}") for line in panel.lines)]
        formats = {tip.partition("{")[0]: "printf" for _, tip in tips}
        mode = "hline" if self._downwards else "vline"
        plot.add_tools(HoverTool(renderers=drawn[panel.lines[0]][:1], tooltips=tips, formatters=formats, mode=mode))
        if not self._downwards:
            items = [LegendItem(label={"value": line.name}, renderers=own) for line, own in drawn.items()]
            columns = 1 + (len(items) - 1) // _NAMES_IN_A_COLUMN
            key = Legend(items=items, click_policy="hide", location="top_left", ncols=columns, border_line_color=None)
            key.update(spacing=0, padding=2, margin=4, label_height=_NAME_HEIGHT, glyph_height=_NAME_HEIGHT)
            plot.add_layout(key, "right")
        return plot


def _are_equal(first: dict[str, np.ndarray], second: dict[str, np.ndarray]) -> bool:
    return first.keys() == second.keys() and all(np.array_equal(first[k], second[k], equal_nan=True) for k in first)
