"""What `stoichc run` prints."""

import numpy as np

from stoichc.analysis.overview import RunSummary
from stoichc.output import digest, figures, selection, terminal
from stoichc.output.selection import Show
from stoichc.output.views import attractor, equilibria, over_time, simulation


def _simulation(result: RunSummary, show: Show) -> list[list[str]]:
    """Where a large model ends up is told once."""
    run, found, reached = result.simulation, result.equilibria, result.reached
    if run is None:
        return []
    if found is not None and reached is not None and selection.is_large(result.setting):
        rest = found[reached].y
        if np.allclose(run.y[-1], rest, rtol=1e-3, atol=1e-6 * np.abs(rest).max()):
            return [[f"{simulation.title(run)}: it ends near equilibrium {reached + 1}"]]
    return simulation.parts(run, show, with_end=result.attractor is None and reached is None)


def text(result: RunSummary, show: Show = None) -> str:
    found, settled = result.equilibria, result.attractor
    return terminal.sections(
        terminal.heading((found if found is not None else settled or result).setting, found=result.conserved),
        *_simulation(result, show),
        *([] if found is None else equilibria.parts(found, show=show)),
        *(attractor.parts(settled, show) if settled else []),
        terminal.paragraph(result.summary),
        digest.hint(result.setting, show),
    )


def draw(result: RunSummary, canvas: figures.Canvas, show: Show = None, log: bool = False) -> None:
    if result.simulation:
        over_time.draw(result.simulation, canvas, show, log)
        canvas.heading(figures.words(result.summary))
    elif result.equilibria is not None:
        equilibria.draw(result.equilibria, canvas, show, log)
