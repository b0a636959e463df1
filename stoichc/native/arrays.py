"""NumPy arrays as C pointers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stoichc.native.build import ffi

_C_TYPES = {
    np.dtype(np.float64): ffi.typeof("double[]"),
    np.dtype(np.intc): ffi.typeof("int[]"),
    np.dtype(np.longlong): ffi.typeof("long long[]"),
}


def pointer(array: NDArray[Any]) -> Any:
    """cffi refuses an array that is not contiguous. The caller keeps it alive while C holds the pointer."""
    return ffi.from_buffer(_C_TYPES[array.dtype], array)


def struct(name: str, **fields: Any) -> Any:
    """A new C struct. Arrays among its fields become pointers."""
    values = {key: pointer(value) if isinstance(value, np.ndarray) else value for key, value in fields.items()}
    return ffi.new(f"{name} *", values)
