"""The kinds of array that pass between the analyses."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Ints = NDArray[np.signedinteger]
Bools = NDArray[np.bool_]
Complexes = NDArray[np.complex128]
