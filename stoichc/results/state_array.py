"""What `Model.initial` gives."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from stoichc.analysis.arrays import Array
from stoichc.analysis.inputs import Names


class StateArray(np.ndarray):
    """An array in the order of the states, which can be read by name as well."""

    _names: Names

    @classmethod
    def of(cls, values: Array, names: Names) -> Self:
        named = values.copy().view(cls)
        named._names = names
        return named

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            places = self._names.require(key)
            key = places[0] if self._names.own(key) in self._names.index else places
        return np.asarray(self)[key]

    def __array_finalize__(self, source: object) -> None:
        self._names = getattr(source, "_names", None)  # type: ignore[assignment]

    def __array_wrap__(self, array: NDArray[Any], context: object = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def __reduce__(self) -> str | tuple[object, ...]:
        return np.asarray(self).__reduce__()

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def keys(self) -> tuple[str, ...]:
        return self._names.all

    def values(self) -> list[float]:
        return list(self.tolist())

    def items(self) -> Iterator[tuple[str, float]]:
        return zip(self.keys(), self.values(), strict=True)
