"""A simulation."""

from typing import cast

import numpy as np

from stoichc.analysis.arrays import Array
from stoichc.analysis.trajectories import Trajectory
from stoichc.output import digest, figures, selection, terminal
from stoichc.output.selection import Show
from stoichc.output.views import over_time


def title(result: Trajectory) -> str:
    return f"Simulation to {terminal.time_of(result.setting, float(result.t[-1]))}"


def parts(result: Trajectory, show: Show = None, with_end: bool = True) -> list[list[str]]:
    """`with_end` says more about where a large model ends up."""
    setting = result.setting
    quantities = selection.tabled(setting, show)
    late = result.t >= result.t[0] + 0.75 * (result.t[-1] - result.t[0])

    def final(name: str) -> float:
        return float(result[name][-1])

    def cells(quantity: selection.Quantity) -> list[str]:
        values: Array = quantity.measure(over_time.rows_of(result, quantity))
        return list(map(digest.finite, (values[0], values[-1], values[late].min(), values[late].max())))

    rows = digest.rows_for(quantities, final, show)
    table = digest.value_table(quantities, rows, ["start", "end", "low", "high"], cells).lines()
    found = [[f"{title(result)} (low and high: in its last quarter)", *table]]
    if with_end:
        found.append(digest.fates(setting, quantities, lambda name: np.max(result[name][late])))
        found += digest.profiles(rows, final, "at the end", show)
        if any(one.axis for one in rows) and not show:
            found.append(digest.limitation(setting, result.y[-1], float(result.t[-1]), "at the end"))
    return found


def text(result: Trajectory, show: Show = None) -> str:
    found = parts(result, show)
    if hasattr(result, "derivatives"):
        from stoichc.output.views import derivatives

        found.append(derivatives.table(cast(derivatives.Differentiated, result), show))
    return terminal.sections(terminal.heading(result.setting), *found, digest.hint(result.setting, show))


def draw(result: Trajectory, canvas: figures.Canvas, show: Show = None, log: bool = False) -> None:
    if hasattr(result, "derivatives"):
        from stoichc.output.views import derivatives

        derivatives.draw(cast(derivatives.Differentiated, result), canvas, show, log)
    else:
        over_time.draw(result, canvas, show, log)
    canvas.title(result.setting.system.title)
