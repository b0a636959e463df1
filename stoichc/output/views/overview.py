"""What `stoichc run` prints."""

from typing import Any

from stoichc.analysis.overview import Overview
from stoichc.output import figures, terminal
from stoichc.output.views import attractor, equilibria, simulation


def text(result: Overview) -> str:
    return terminal.sections(
        terminal.heading(result._setting),
        simulation.summary(result.simulation) if result.simulation else [],
        *([] if result.equilibria is None else equilibria.parts(result.equilibria)),
        *(attractor.parts(result.attractor) if result.attractor else []),
        terminal.paragraph(result.summary),
    )


def draw(result: Overview, canvas: figures.Canvas, **options: Any) -> None:
    if result.simulation:
        simulation.draw(result.simulation, canvas, **options)
        canvas.title(result.summary)
    elif result.equilibria is not None:
        equilibria.draw(result.equilibria, canvas)
