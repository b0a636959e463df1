/* One step of DOP853, an explicit Runge-Kutta method of order 8. See stepping.h for the Stepper. */
#pragma once
#include "methods/stepper.h"

/* `stage` is a constant wherever this is called, so the zeros of the tableau cost nothing. */
INLINE void dop853_stage(Stepper *s, int stage)
{
    real *point = stage == END ? s->next : s->trial;
    EACH_STATE(i) {
        real sum = DOP_A[stage][0] * s->k[0][i];
        UNROLL
        for (int j = 1; j < stage; j++)
            if (DOP_A[stage][j] != 0)
                sum += DOP_A[stage][j] * s->k[j][i];
        point[i] = s->u[i] + s->h * sum;
    }
    int sample = stage == 6 ? 1 : stage == 9 ? 2 : stage == 10 ? 3 : stage == END ? 4 : 0;
    slope(s, s->t + DOP_C[stage] * s->h, point, s->k[stage], sample ? s->guard[sample] : NULL);
}

/* The squared error of the step, in units of the tolerance. `strain` gets (h lambda / 6)^2 for the fastest
 * mode, from the last two stages, which share one time. Past 1 the method is unstable: its estimate can
 * then pass a step whose dense output is far off, so strain counts as error. */
INLINE real dop853_error(const Stepper *s, real *strain)
{
    real fifth = REAL(0.0), third = REAL(0.0), slopes = REAL(0.0), points = REAL(1e-6);
    EACH_STATE(i) {
        real e5 = DOP_ERROR5[0] * s->k[0][i], e3 = DOP_ERROR3[0] * s->k[0][i];
        UNROLL
        for (int j = 5; j < END; j++) {
            e5 += DOP_ERROR5[j] * s->k[j][i];
            e3 += DOP_ERROR3[j] * s->k[j][i];
        }
        real scale = error_weight(s, i), weight = s->h * scale;
        real slope_gap = (s->k[END][i] - s->k[END - 1][i]) * weight, point_gap = (s->next[i] - s->trial[i]) * scale;
        slopes += slope_gap * slope_gap;
        points += point_gap * point_gap;
        fifth += (e5 * weight) * (e5 * weight);
        third += (e3 * weight) * (e3 * weight);
    }
    real error2 = fifth * (fifth * rough_reciprocal((fifth + 0.01 * third + 1e-100) * (double)N(s)));
    real power = *strain = slopes * rough_reciprocal(36.0 * points);
    for (int doubling = 0; doubling < 3; doubling++)
        power *= power;
    /* The estimate divides by the third-order one, and so now and then passes a poor step: the fifth-order
     * estimate is a backstop. A step that overflows must fail, and rough_reciprocal knows no infinity. */
    real all = fifth + third + slopes + points;
    return WHEN(all < 1e100, larger(larger(error2, power), 1e-3 * fifth), all);
}

enum { DOP853_DENSE_TERMS = 7 };

/* u(theta) = u + theta (d0 + (1 - theta) (d1 + theta (d2 + (1 - theta) (d3 + ...)))), of order 7. */
INLINE void dop853_dense(Stepper *s, real *const dense[DOP853_DENSE_TERMS])
{
    UNROLL
    for (int stage = END + 1; stage < 16; stage++)
        dop853_stage(s, stage);
    EACH_STATE(i) {
        real change = s->next[i] - s->u[i];
        dense[0][i] = change;
        dense[1][i] = s->h * s->k[0][i] - change;
        dense[2][i] = 2.0 * change - s->h * (s->k[END][i] + s->k[0][i]);
        UNROLL
        for (int term = 0; term < 4; term++) {
            real sum = DOP_DENSE[term][0] * s->k[0][i];
            UNROLL
            for (int j = 5; j < 16; j++)
                sum += DOP_DENSE[term][j] * s->k[j][i];
            dense[3 + term][i] = s->h * sum;
        }
    }
}
