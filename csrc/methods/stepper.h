/* What both methods share, for one run or a vector of runs.
 *
 * The file that includes this defines `real`, N(s) and GUARDS(s) for the numbers of states and switches,
 * EACH_STATE(i) to loop over the states, and a Stepper with these fields:
 *   t, h            the start and the size of the step
 *   u, next, trial  the coordinates at the start, at the end, and at a stage
 *   k[16]           the stages; k[0] is the slope at the start, and k[END] the slope at the end
 *   floor, relative an error of floor + relative * |u| is just acceptable
 *   guard[5]        the guards at SAMPLE_AT
 * and the function slope(s, t, u, out, guard), which fills `guard` too unless it is NULL.
 */
#pragma once
#include "methods/tableaus.h"

enum { END = 12, SAMPLES = 5 };

/* 1 / x to within 1.5%, which is enough to weigh errors by, and far cheaper than a vector division. */
INLINE real rough_reciprocal(real x)
{
    real guess = from_bits(0x7fde623822fc16e6 - to_bits(x));
    return guess * (2.0 - x * guess);
}

INLINE real error_weight(const Stepper *s, int i)
{
    return rough_reciprocal(s->floor[i] + s->relative[i] * larger(FABS(s->u[i]), FABS(s->next[i])));
}

/* By how much to scale a step, given its squared error. The bits of a double are nearly its logarithm, so
 * shifts stand in for the powers -1/16 (DOP853) and -1/10 (Rodas5P). */
INLINE real step_factor(real error2, int stiff)
{
    bits raw = to_bits(larger(error2, REAL(1e-20))), one = to_bits(REAL(1.0));
    bits power = stiff ? (raw >> 3) - (raw >> 5) + (raw >> 7) : raw >> 4;
    bits offset = stiff ? (one >> 3) - (one >> 5) + (one >> 7) : one >> 4;
    real factor = 0.85 * from_bits(one + offset - power);
    return WHEN(error2 < 1e30, smaller(larger(factor, REAL(0.2)), REAL(6.0)), 0.2);
}

/* A rare species moves as base * exp(u), which is exact for steady growth or decline at any step size.
 * Below TINY it stands still and runs up a `shortfall` in its logarithm, so it never underflows. */
static const double TINY = 1e-200;

INLINE real applied_exponent(real base, real u, real shortfall)
{
    return smaller(REAL(700.0), larger(WHEN(base < TINY, 0.0, -100.0), u - shortfall));
}

/* The Bernstein coefficients of a guard over the step. The guard lies between the least and the greatest. */
INLINE void guard_hull(const Stepper *s, int g, real hull[SAMPLES])
{
    hull[0] = larger(s->guard[0][g], REAL(0.0));
    hull[4] = s->guard[4][g];
    UNROLL
    for (int i = 0; i < 3; i++) {
        hull[i + 1] = BERNSTEIN[i][0] * hull[0];
        UNROLL
        for (int j = 1; j < SAMPLES; j++)
            hull[i + 1] += BERNSTEIN[i][j] * s->guard[j][g];
    }
}

INLINE real hull_floor(const real hull[SAMPLES])
{
    return smaller(smaller(hull[1], hull[2]), smaller(hull[3], hull[4]));
}

/* Above 1 where the step is too long to follow a guard that moves with time itself. The states' error
 * cannot tell: they may be at rest while a season passes. */
INLINE real guard_roughness(const real hull[SAMPLES])
{
    real fourth = hull[0] - 4.0 * (hull[1] + hull[3]) + 6.0 * hull[2] + hull[4];
    real size = larger(larger(hull[0], FABS(hull[4])), FABS(hull[2]));
    return WHEN(FABS(fourth) > 0.0, FABS(fourth) * rough_reciprocal(0.02 * size + 1e-300), 0.0);
}
