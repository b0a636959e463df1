"""A view's figure as a file."""

import io

from stoichc.output import files
from stoichc.output.figures import Drawing


def saved(draw: Drawing, suffix: str) -> bytes:
    file = io.BytesIO()
    files.write_figure(draw, file, suffix)
    return file.getvalue()
