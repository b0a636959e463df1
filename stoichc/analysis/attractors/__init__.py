"""What a run settles on: orbits, cycles by shooting, and Lyapunov exponents."""

from stoichc.analysis.attractors.classification import classify
from stoichc.analysis.attractors.finding import Effort, Finding
from stoichc.analysis.attractors.invasion import floquet_exponent
from stoichc.analysis.attractors.limit_set import LimitSet, attractor_from, find_attractor, timing_of, typical_sizes
from stoichc.analysis.attractors.lyapunov import block_means
from stoichc.analysis.attractors.orbit import Orbit, Summary
from stoichc.analysis.attractors.peaks import PeakWatch, peaks_of_cycle
from stoichc.analysis.attractors.recurrence import returns
from stoichc.analysis.attractors.shooting import Cycle, closing_equations, multipliers_across

__all__ = [
    "Cycle",
    "Effort",
    "Finding",
    "LimitSet",
    "Orbit",
    "PeakWatch",
    "Summary",
    "attractor_from",
    "block_means",
    "classify",
    "closing_equations",
    "find_attractor",
    "floquet_exponent",
    "multipliers_across",
    "peaks_of_cycle",
    "returns",
    "timing_of",
    "typical_sizes",
]
