"""What every analysis gives: plain data that can say itself as JSON or as a table."""

import math
from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from stoichc.analysis.setting import Setting

SCHEMA = 1

Json = dict[str, object]
"""Its values may hold arrays, tuples, complex numbers and NaN, until `strict` has been over it."""


Cells = Sequence[object] | NDArray[np.generic]
C = TypeVar("C", bound=Cells, covariant=True)


class Column(NamedTuple, Generic[C]):
    name: str
    unit: str
    values: C


def strict(value: object) -> object:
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


class Answer:
    """`stoichc.results` puts a public face on it, and `stoichc.output` makes text, files and figures of it."""

    setting: Setting
    notices: tuple[str, ...] = ()

    def fields(self) -> Json:
        """Its own keys in the JSON."""
        raise NotImplementedError

    def columns(self) -> list[Column[Cells]]:
        raise NotImplementedError

    def dimensions(self) -> dict[str, int]:
        """The columns whose grid the rows are, with their lengths; none for a plain table."""
        return {}

    def dates(self) -> NDArray[np.datetime64] | None:
        """The date of each row, where the rows are times and the model has a calendar."""
        return None

    def to_dict(self) -> Json:
        fields = {"schema": SCHEMA, "model": self.setting.to_dict(), **self.fields(), "notices": self.notices}
        return {key: strict(value) for key, value in fields.items()}
