/* Bounds on a guard over one step, from the quartic through its samples at SAMPLE_AT. */
#pragma once
#ifndef REAL
#error "include scalar.h or vector.h first"
#endif
#include "methods/step_control.h"
#include "methods/tableaus.h"

/* For the fraction of a step at which a guard turns: it does not, as this lies past the step's end. */
static const double NO_CROSSING = 2;
/* The quartic term that a timed guard may have, as a share of its size. Less takes more steps, and misses less. */
static const double ROUGHNESS_ALLOWED = 0.02;

/* The Bernstein coefficients of a guard over the step. The guard lies between the least and the greatest. */
INLINE void guard_hull(const real sample[SAMPLES], real hull[SAMPLES])
{
    hull[0] = larger(sample[0], REAL(0.0));
    hull[4] = sample[4];
    UNROLL
    for (int i = 0; i < 3; i++) {
        hull[i + 1] = BERNSTEIN[i][0] * hull[0];
        UNROLL
        for (int j = 1; j < SAMPLES; j++)
            hull[i + 1] += BERNSTEIN[i][j] * sample[j];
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
    real roughness = FABS(fourth) * rough_reciprocal(ROUGHNESS_ALLOWED * size + NEAR_ZERO);
    return WHEN(FABS(fourth) > 0.0, roughness, 0.0);
}
