"""The translation units of csrc/, by the library that they go into."""

# The numerics that serve every model. Units compile in parallel, so the slowest come first.
CORE_UNITS: tuple[str, ...] = (
    "integrate/step.c",
    "roots/newton.c",
    "proof/krawczyk.c",
    "proof/contract.c",
    "proof/problem.c",
    "proof/slopes.c",
    "proof/prove.c",
    "derivatives/block.c",
    "derivatives/follow.c",
    "derivatives/jumps.c",
    "roots/multistart.c",
    "integrate/run.c",
    "integrate/switches.c",
    "model/field.c",
    "model/pinning.c",
    "model/field_jacobian.c",
    "linear/sparse_plan.c",
    "linear/ordering.c",
    "linear/sparse_lu.c",
    "model/sparse_jacobian.c",
    "integrate/stiff_matrix.c",
    "integrate/crossings.c",
    "integrate/endings.c",
    "integrate/state.c",
    "integrate/events.c",
    "integrate/summary.c",
    "integrate/simulate.c",
    "derivatives/batch.c",
    "derivatives/tangents.c",
    "derivatives/doubts.c",
    "derivatives/formula.c",
    "fitting/likelihood.c",
    "maps/survey.c",
    "maps/cell.c",
    "maps/spread.c",
    "maps/examine.c",
    "orbits/orbit.c",
    "orbits/saltation.c",
    "orbits/variational.c",
    "sweeps/sweep.c",
    "proof/functions.c",
    "proof/infinity.c",
    "proof/split.c",
    "model/evaluate.c",
    "model/fences.c",
)

# The sweep kernel. Each unit is compiled after vector.h and one model's equations.
LANE_UNITS: tuple[str, ...] = ("lanes/stiff_engine.c", "lanes/explicit_engine.c", "lanes/scheduler.c")


def including(units: tuple[str, ...], head: str = "") -> list[str]:
    """The C text that compiles each unit, after `head`."""
    return [f'{head}#include "{unit}"\n' for unit in units]
