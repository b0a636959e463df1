"""The compiled model at one point: its rates, guards and Jacobian, dense or sparse, and their blend on a jump."""

from stoichc.analysis.pointwise.evaluation import (
    as_run,
    derived_values,
    directional,
    inspect,
    rates_at,
    slope_jacobian,
    slopes,
)
from stoichc.analysis.pointwise.filippov import Slide, side, slides, sliding_pin, surfaces_in
from stoichc.analysis.pointwise.pinned import NOISE, Inspection, Terms, directional_pinned
from stoichc.analysis.pointwise.sparse import Factors, Numbers, SparseJacobian, Values, sparse_jacobian, values_at
from stoichc.analysis.pointwise.swamped import SWAMPED_ADVICE, divides_by_zero, swamped_formulas, swamped_phrase

__all__ = [
    "NOISE",
    "SWAMPED_ADVICE",
    "Factors",
    "Inspection",
    "Numbers",
    "Slide",
    "SparseJacobian",
    "Terms",
    "Values",
    "as_run",
    "derived_values",
    "directional",
    "directional_pinned",
    "divides_by_zero",
    "inspect",
    "rates_at",
    "side",
    "slides",
    "sliding_pin",
    "slope_jacobian",
    "slopes",
    "sparse_jacobian",
    "surfaces_in",
    "swamped_formulas",
    "swamped_phrase",
    "values_at",
]
