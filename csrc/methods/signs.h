/* What a step may do to the sign and the size of a state or a fence. For one run or a vector of runs. */
#pragma once
#ifndef REAL
#error "include scalar.h or vector.h first"
#endif
#include "methods/step_control.h"

/* A share of a budget within this of 0 is round-off, and counts as 0. */
static const double BUDGET_ROUND_OFF = 16 * DBL_EPSILON;
/* A fall below 0 is real if the slope at 0 would make this share of it within the step. */
static const double REAL_FALL_SHARE = 0.01;
/* A fall is slight if it ends no further below 0 than this share of its start. */
static const double SLIGHT_FALL = 0.01;
/* How far a fence may be overstepped and put back, as a share of its terms. */
static const double FENCE_TOLERANCE = 1e-12;
/* A step that passes 0 wrongly is redone to go about this share of the way, but is cut to no less than
 * LEAST_RETREAT and no more than MOST_RETREAT of itself. */
static const double RETREAT = 0.9, LEAST_RETREAT = 0.1, MOST_RETREAT = 0.7;
/* The relative error that a stiff step may leave in a fence. One that its Jacobian has stopped dead leaves 8%. */
static const double FENCE_RTOL = 0.05;
/* Once an exponent has moved by this much, or a state has grown by this factor, the Jacobian is out of date. */
static const double STALE_EXPONENT = 1, STALE_GROWTH = 100;

/* Whether a fence has changed sides. A budget that is overdrawn already is left to come back. */
INLINE mask fence_is_passed(int kind, real start, real end)
{
    if (kind >= OPERAND)
        return (mask){0};
    if (kind == BUDGET)
        return (start >= -BUDGET_ROUND_OFF) & (end < -BUDGET_ROUND_OFF);
    return ((start > 0.0) & (end < 0.0)) | ((start < 0.0) & (end > 0.0));
}

/* The same for a stage within a step, which is less exact. */
INLINE mask fence_is_dipped(int kind, real start, real stage)
{
    return fence_is_passed(kind, start, kind == BUDGET ? stage + FENCE_TOLERANCE : stage);
}

/* Whether a value that has wrongly fallen from `start` to `end` may just be put back to 0. The fall must be slight,
 * or nothing may flow in at 0 over the whole `time`, or else step after step could make matter. */
INLINE mask may_lift(real start, real end, real slope_at_zero, real time, real tolerance)
{
    return (-end <= tolerance) & ((-end <= SLIGHT_FALL * start) | (slope_at_zero * time <= tolerance));
}

/* The squared error of a fence relative to itself, in FENCE_RTOL, from its `rough` form at the stiff method's embedded
 * solution; or 0 if that is within bounds. The states' tolerances can be far wider than a scarce pool. */
INLINE real own_error(real start, real rough, real end)
{
    real allowed = FENCE_RTOL * larger(FABS(start), FABS(end)) + NEAR_ZERO;
    real error = (end - rough) * rough_reciprocal(allowed);
    return WHEN(FABS(error) > 1.0, error * error, 0.0);
}

/* Whether a stiff step's Jacobian may be far too steep for where a fence has gone. */
INLINE mask is_stale_fence(int kind, real start, real rough, real end)
{
    if (kind == EXPONENT)
        return (FABS(end - start) > STALE_EXPONENT) | (FABS(end - rough) > FENCE_RTOL);
    return kind == BUDGET || kind == POLE ? (mask){0} : own_error(start, rough, end) > 0.0;
}

INLINE mask is_stale_state(real start, real end, real floor)
{
    return FABS(end) > STALE_GROWTH * (FABS(start) + floor);
}

/* By how much to scale a step that took a value from `start` past 0 to `end`. */
INLINE real retreat(real start, real end)
{
    return smaller(larger(RETREAT * start / (start - end), REAL(LEAST_RETREAT)), REAL(MOST_RETREAT));
}
