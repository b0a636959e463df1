"""What all results share."""

import math
import os
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from stoichc.analysis.setting import Setting

SCHEMA = 1


class Column(NamedTuple):
    name: str
    unit: str
    values: Any


def strict(value: Any) -> Any:
    """`value` as strict JSON holds it: lists, [re, im] for a complex number, and None for what is not finite."""
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        plain = value.dtype.kind != "c" and (value.dtype.kind != "f" or np.isfinite(value).all())
        return value.tolist() if plain else strict(value.tolist())
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    if isinstance(value, complex):
        return [strict(value.real), strict(value.imag)]
    if isinstance(value, float):
        return float(value) + 0.0 if math.isfinite(value) else None
    return value.item() if isinstance(value, np.generic) else value


class Result:
    """Text, files and figures are made a layer above, by the `_presenter` that `stoichc.model` installs."""

    _presenter: ClassVar[Callable[..., Any]]
    _view: ClassVar[str]
    _setting: Setting
    notices: tuple[str, ...] = ()

    def _fields(self) -> dict[str, Any]:
        raise NotImplementedError

    def _columns(self) -> list[Column]:
        raise NotImplementedError

    def _dimensions(self) -> dict[str, int]:
        """The columns whose grid the rows are, with their lengths; none for a plain table."""
        return {}

    def _failed(self) -> bool:
        """Whether a command that gives this should say that the computation failed."""
        return False

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        fields = {"schema": SCHEMA, "model": self._setting.to_dict(), **self._fields(), "notices": self.notices}
        plain: dict[str, Any] = strict(fields)
        return plain

    def save(self, path: str | os.PathLike[str], **figure_options: Any) -> None:
        """Writes a file, in the format that its extension names. A figure takes the options of `plot`."""
        Result._presenter("save", self, path, **figure_options)

    def to_pandas(self) -> Any:
        """A DataFrame with the columns of the CSV file. `attrs["units"]` has their units."""
        return Result._presenter("pandas", self)

    def to_xarray(self) -> Any:
        """A Dataset over time, or over the parameters of a grid. Each variable has its `units`."""
        return Result._presenter("xarray", self)

    def _repr_html_(self) -> str:
        return str(Result._presenter("html", self))

    def __repr__(self) -> str:
        return str(Result._presenter("text", self))


class Pictured(Result):
    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draws on a matplotlib Axes, or on a new figure. Returns the (first) Axes."""
        return Result._presenter("plot", self, ax, **options)
