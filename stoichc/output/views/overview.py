"""What `stoichc run` prints."""

from typing import Any

from stoichc.analysis.overview import RunSummary
from stoichc.output import figures, terminal
from stoichc.output.views import attractor, equilibria, simulation


def text(result: RunSummary) -> str:
    return terminal.sections(
        terminal.heading((result.equilibria if result.equilibria is not None else result.attractor or result).setting),
        simulation.summary(result.simulation) if result.simulation else [],
        *([] if result.equilibria is None else equilibria.parts(result.equilibria)),
        *(attractor.parts(result.attractor) if result.attractor else []),
        terminal.paragraph(result.summary),
    )


def draw(result: RunSummary, canvas: figures.Canvas, **options: Any) -> None:
    if result.simulation:
        simulation.draw(result.simulation, canvas, **options)
        canvas.title(result.summary)
    elif result.equilibria is not None:
        equilibria.draw(result.equilibria, canvas)
