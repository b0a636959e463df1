"""One run: its tolerances, its schedule in time, and its methods."""

from stoichc.analysis.trajectories.amounts import relative_for_amounts
from stoichc.analysis.trajectories.coarse_grid import (
    TOO_FEW_LAYERS,
    Coarseness,
    coarse_grid_notices,
    coarse_grid_over,
    coarseness_arrays,
    coarseness_at,
    coarseness_in,
    has_layers,
)
from stoichc.analysis.trajectories.failures import REASONS, blurred_pool, why_stopped
from stoichc.analysis.trajectories.onsets import no_onsets, onset_notices
from stoichc.analysis.trajectories.schedule import (
    DEFAULT_UNTIL,
    Periodicity,
    check_schedule,
    end_of_run,
    last_covered,
    periodicity_of,
    start_notices,
)
from stoichc.analysis.trajectories.tolerances import METHODS, SCIPY_METHODS, Accuracy, accuracy
from stoichc.analysis.trajectories.trajectory import StateRows, Trajectory, output_times, simulate

__all__ = [
    "DEFAULT_UNTIL",
    "METHODS",
    "REASONS",
    "SCIPY_METHODS",
    "TOO_FEW_LAYERS",
    "Accuracy",
    "Coarseness",
    "Periodicity",
    "StateRows",
    "Trajectory",
    "accuracy",
    "blurred_pool",
    "check_schedule",
    "coarse_grid_notices",
    "coarse_grid_over",
    "coarseness_arrays",
    "coarseness_at",
    "coarseness_in",
    "end_of_run",
    "has_layers",
    "last_covered",
    "no_onsets",
    "onset_notices",
    "output_times",
    "periodicity_of",
    "relative_for_amounts",
    "simulate",
    "start_notices",
    "why_stopped",
]
