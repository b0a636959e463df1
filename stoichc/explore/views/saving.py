"""A view's figure as a file."""

import io
from collections.abc import Callable

from stoichc.output import files
from stoichc.output.figures import Canvas


def saved(draw: Callable[[Canvas], object], suffix: str) -> bytes:
    def drawing(canvas: Canvas) -> None:
        draw(canvas)

    file = io.BytesIO()
    files.write_figure(drawing, file, suffix)
    return file.getvalue()
