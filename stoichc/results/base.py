"""What all results share."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from stoichc.analysis.answer import Answer
from stoichc.analysis.structure import Conserved, conserved
from stoichc.atomic import replacing
from stoichc.output import files
from stoichc.output.figures import Canvas, Drawing
from stoichc.output.files import datasets
from stoichc.output.selection import Show

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame
    from xarray import Dataset

A = TypeVar("A", bound=Answer, covariant=True)


class Result(Generic[A]):
    _formats: ClassVar[tuple[str, ...]] = files.DATA

    def __init__(self, answer: A) -> None:
        self._answer = answer
        self.notices = answer.notices

    def __repr__(self) -> str:
        return self.to_text()

    def to_text(self, show: Show = None) -> str:
        """What the command prints. `show` narrows it to these values or families, where it lists values."""
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return self._answer.to_dict()

    def save(self, path: str | os.PathLike[str], **figure_options: Any) -> None:
        """Writes a file, in the format that its extension names. A figure takes the options of `plot`."""
        files.check_target(Path(path), self._formats)
        suffix = Path(path).suffix.lower()
        with replacing(Path(path)) as temporary:
            if suffix in files.FIGURES and (draw := self._drawing(**figure_options)):
                files.write_figure(draw, temporary, suffix)
            else:
                self._write(temporary, suffix)

    def to_pandas(self) -> DataFrame:
        """A DataFrame with the columns of the CSV file. `attrs["units"]` has their units."""
        return datasets.to_pandas(self._answer)

    def to_xarray(self) -> Dataset:
        """A Dataset over time, or over the parameters of a grid. Each variable has its `units`.

        A family is one variable, with a dimension for each of its sets and for `depth` or `patch`.
        """
        return datasets.to_xarray(self._answer)

    def _repr_html_(self) -> str:
        from stoichc.output.pages import result_in_notebook

        return result_in_notebook(repr(self), self._drawing())

    def _write(self, path: Path, suffix: str) -> None:
        files.write_data(self._answer, path, suffix)

    def _drawing(self, **options: Any) -> Drawing | None:
        return None

    def _has_failed(self) -> bool:
        return False


class Pictured(Result[A]):
    _formats = files.DATA + files.FIGURES

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:
        """Draws on a matplotlib Axes, or on a new figure. Returns the (first) Axes."""
        canvas = Canvas(ax, interactive=True)
        canvas.take(self._drawing(**options))
        assert canvas.first is not None
        return canvas.first

    def _drawing(self, **options: Any) -> Drawing:
        raise NotImplementedError


def totals_of(answer: Answer) -> list[Conserved]:
    """A large model's are found by the analysis, and are not the setting's."""
    return getattr(answer, "conserved", None) or conserved(answer.setting)


def formats_of(kind: type[Result[Answer]]) -> tuple[str, ...]:
    """The extensions that `save` takes."""
    return kind._formats


def has_failed(result: Result[Answer]) -> bool:
    """Whether a command that gives this should say that the computation failed."""
    return result._has_failed()
