/* A vector of runs as the Stepper of the two methods. Built together with one model's equations. */
#pragma once

#define N(s) STATES
#define GUARDS(s) SWITCHES
#define TIMED_RATES DEPENDS_ON_TIME
#define EACH_STATE(i) UNROLL for (int i = 0; i < STATES; i++)
#define EACH_GUARD(g) UNROLL for (int g = 0; g < SWITCHES; g++)

typedef struct {
    real t, h;
    real y[STATES], shortfall[STATES], rate[STATES], end_rate[STATES];
    real c[EQUATION_CONSTANTS + 1], mode[SWITCHES + 1], guard[5][SWITCHES + 1];
    real u[STATES], next[STATES], trial[STATES], k[16][STATES], floor[STATES], relative[STATES];
    /* The stiff method only. `rare` lanes move as y * exp(u). */
    mask rare[STATES];
    int any_rare[STATES];
    real jacobian[JACOBIAN_ROWS * (STATES + 1)], drift[STATES];
    /* wanted_h is the step that the error allows, and aim a shorter one that lands on a switch. */
    real wanted_h, aim, aims, steps_left, hopeless_h, steps, ceiling;
    mask busy;
} Stepper;

/* The two methods are built from the same source, with STIFF_LANES as 0 and as 1. */
INLINE void slope(Stepper *s, real t, const real *u, real *out, real *guard);
INLINE void solve(Stepper *s, real *x);

#if STIFF_LANES
#include "methods/rodas5p.h"
#else
#include "methods/dop853.h"
#endif

INLINE void states_at(const Stepper *s, const real *u, real *y)
{
    EACH_STATE(i) {
        y[i] = u[i];
        if (STIFF_LANES && STATE_KIND[i] == PER_CAPITA && s->any_rare[i])
            y[i] = WHEN(s->rare[i], s->y[i] * bounded_exp(applied_exponent(s->y[i], u[i], s->shortfall[i])), u[i]);
    }
}

INLINE real rate_to_slope(const Stepper *s, int i, real y, real rate)
{
    if (STATE_KIND[i] != PER_CAPITA)
        return rate;
    return STIFF_LANES ? WHEN(s->rare[i], rate, y * rate) : y * rate;
}

INLINE void slope(Stepper *s, real t, const real *u, real *out, real *guard)
{
    real y[STATES], rate[STATES];
    states_at(s, u, y);
    if (guard)
        model_guards(t, y, s->c, s->mode, guard);
    if (!out)
        return;
    model_rates(t, y, s->c, s->mode, rate);
    EACH_STATE(i) {
        out[i] = rate_to_slope(s, i, y[i], rate[i]);
        if (out == s->k[END])
            s->end_rate[i] = rate[i];
    }
}

#define ENTRY(i, j) s->jacobian[(i) * (STATES + 1) + (j)]

/* Factors I / (gamma h) - J. Lanes cannot swap rows each in its own way, so there is no pivoting: a poor
 * pivot spoils the error estimate, and the shorter step that follows makes the diagonal dominant. */
INLINE void factor(Stepper *s, real inverse_h)
{
    real rate[STATES];
    model_jacobian(s->t, s->y, s->c, s->mode, rate, s->jacobian);
    EACH_STATE(i) {
        real size = rate_to_slope(s, i, s->y[i], REAL(1.0));
        EACH_STATE(j) {
            ENTRY(i, j) *= -size;
            if (STATE_KIND[j] == PER_CAPITA)
                ENTRY(i, j) *= WHEN(s->rare[j], s->y[j], 1.0);
        }
        ENTRY(i, i) += inverse_h * (1 / RODAS_GAMMA);
        if (STATE_KIND[i] == PER_CAPITA)
            ENTRY(i, i) -= WHEN(s->rare[i] | (s->y[i] == 0.0), 0.0, rate[i]);
        s->drift[i] = size * ENTRY(i, STATES);
    }
    EACH_STATE(column) {
        ENTRY(column, column) = 1.0 / ENTRY(column, column);
        for (int row = column + 1; row < STATES; row++) {
            real ratio = ENTRY(row, column) *= ENTRY(column, column);
            UNROLL
            for (int j = column + 1; j < STATES; j++)
                ENTRY(row, j) -= ratio * ENTRY(column, j);
        }
    }
}

INLINE void solve(Stepper *s, real *x)
{
    EACH_STATE(i) {
        UNROLL
        for (int j = 0; j < i; j++)
            x[i] -= ENTRY(i, j) * x[j];
    }
    EACH_STATE(back) {
        int i = STATES - 1 - back;
        UNROLL
        for (int j = STATES - 1; j > i; j--)
            x[i] -= ENTRY(i, j) * x[j];
        x[i] *= ENTRY(i, i);
    }
}
