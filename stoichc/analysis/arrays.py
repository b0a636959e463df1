"""The kinds of array that pass between the analyses."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Ints = NDArray[np.signedinteger]
Bools = NDArray[np.bool_]
Complexes = NDArray[np.complex128]


def marked(places: Iterable[int], size: int) -> Bools:
    """True at these places."""
    mask = np.zeros(size, bool)
    mask[list(places)] = True
    return mask
