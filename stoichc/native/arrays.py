"""NumPy arrays as C pointers."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from stoichc.native.api import Pointer
from stoichc.native.build import ffi

_C_TYPES = {
    np.dtype(np.float64): ffi.typeof("double[]"),
    np.dtype(np.intc): ffi.typeof("int[]"),
    np.dtype(np.longlong): ffi.typeof("long long[]"),
}


S = TypeVar("S")
NULL: Pointer = ffi.NULL


def pointer(array: NDArray[np.generic]) -> Pointer:
    """cffi refuses an array that is not contiguous. The caller keeps it alive while C holds the pointer."""
    made: Pointer = ffi.from_buffer(_C_TYPES[array.dtype], array)
    return made


def struct(kind: type[S], **fields: object) -> S:
    """A new C struct, of a kind in `api`. Arrays among its fields become pointers."""
    values = {key: pointer(value) if isinstance(value, np.ndarray) else value for key, value in fields.items()}
    made: S = ffi.new(f"{kind.__name__} *", values)
    return made


def structs(kind: type[S], members: Sequence[object]) -> Pointer:
    """A new C array, with a copy of each of these."""
    made: Pointer = ffi.new(f"{kind.__name__}[]", members)
    return made


def copied(doubles: Pointer, rows: int, columns: int) -> NDArray[np.float64]:
    """Of a table that C owns."""
    stored = ffi.buffer(doubles, 8 * rows * columns) if rows else b""
    return np.frombuffer(stored).reshape(rows, columns).copy()
