/* The explicit step of a LaneBlock. block.c has it for any model, and compiled_step.h for one whose rates inline
 * into it. Both first give the interface of methods/stepper.h. */
#pragma once
#include "methods/dop853.h"

/* Beyond this strain the dense output magnifies what is left of a fast mode, and its last term no longer overstates
 * that. So the term may then be only this many tolerances. */
static const double MAGNIFYING_STRAIN = 0.25, STRAINED_LAST_TERM = 1000;

/* A NaN is infinite. */
INLINE double worst_lane(Lanes x)
{
    double worst = 0;
    x = WHEN(IS_NAN(x), INFINITY, x);
    UNROLL
    for (int lane = 0; lane < LANES; lane++)
        worst = x[lane] > worst ? x[lane] : worst;
    return worst;
}

/* From k[0] on. Returns the largest squared error. */
INLINE double explicit_stages(Stepper *s, double *strain)
{
    Lanes strains;
    UNROLL
    for (int stage = 1; stage <= END; stage++)
        dop853_stage(s, stage);
    double error2 = worst_lane(dop853_error(s, &strains));
    *strain = worst_lane(strains);
    return error2;
}

/* After dop853_dense: the step's squared error, or the dense output's if that is too large. */
INLINE double with_dense_error(const Stepper *s, Lanes *const dense[], double rtol, double strain, double error2)
{
    if (strain > MAGNIFYING_STRAIN)
        rtol = DOP853_LAST_TERM * DOP853_LAST_TERM / (STRAINED_LAST_TERM * STRAINED_LAST_TERM);
    double dense2 = worst_lane(dop853_dense_error(s, dense, rtol));
    return dense2 <= 1 ? error2 : dense2;
}
