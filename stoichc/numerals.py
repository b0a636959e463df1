"""Numbers as text."""

import math
import re


def numeral(value: float, digits: int = 6) -> str:
    if not math.isfinite(value):
        return "-" if math.isnan(value) else str(value)
    # A value such as 0.01171875 lies halfway between two that can be printed; round-off must not choose.
    steady = float(f"{value + 0.0:.{digits + 5}g}")
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{steady:.{digits}g}")
