/* A Run as the Stepper of the two methods: its coordinates, its slopes and its linear algebra. */
#pragma once
#include "linear/lu.h"
#include "integrate/run.h"

typedef Run Stepper;
#define N(s) (MODEL(s)->states)
#define GUARDS(s) (MODEL(s)->switches)
#define EACH_STATE(i) for (int i = 0, count_ = N(s); i < count_; i++)
#define TIMED_RATES 1

/* How a state's coordinate u stands for it during one step. */
enum { LINEAR, EXPONENTIAL, EXTINCT };

static void slope(Run *s, double t, const double *u, double *out, double *guard);

INLINE void solve(Run *s, double *x)
{
    lu_solve(s->jacobian, N(s), N(s) + 1, s->swap, x);
}

#include "methods/dop853.h"
#include "methods/rodas5p.h"

INLINE const double *states_at(Run *s, const double *u)
{
    if (!s->special)
        return u;
    EACH_STATE(i)
        s->point[i] = s->form[i] == EXPONENTIAL ? s->y[i] * exp(applied_exponent(s->y[i], u[i], s->shortfall[i])) : u[i];
    return s->point;
}

INLINE void rates_to_slopes(const Run *s, const double *y, double *rate)
{
    EACH_STATE(i) {
        if (MODEL(s)->state_kind[i] != PER_CAPITA)
            continue;
        if (s->form[i] == LINEAR)
            rate[i] *= y[i];
        else if (s->form[i] == EXTINCT)
            rate[i] = 0;
    }
}

static void slope(Run *s, double t, const double *u, double *out, double *guard)
{
    const double *y = states_at(s, u);
    if (guard && GUARDS(s))
        MODEL(s)->guards(t, y, s->c, s->mode, guard);
    if (!out)
        return;
    MODEL(s)->rates(t, y, s->c, s->mode, out);
    if (out == s->k[END])
        copy(s->probe, out, N(s));
    rates_to_slopes(s, y, out);
}

/* Chooses each state's form for the coming step, and with it the coordinates, slopes and tolerances. */
static void choose_coordinates(Run *s)
{
    double rtol = s->accuracy.rtol;
    s->special = 0;
    EACH_STATE(i) {
        int form = LINEAR, per_capita = MODEL(s)->state_kind[i] == PER_CAPITA;
        double y = s->y[i];
        if (per_capita && y == 0)
            form = EXTINCT;
        else if (per_capita && (y < 1e50 * TINY || s->shortfall[i] != 0))
            form = EXPONENTIAL;
        else if (per_capita && y * rtol < 100 * s->accuracy.atol[i])
            form = fabs(s->rate[i]) * s->h > (s->stiff_step ? 0.02 : 0.25) ? EXPONENTIAL : LINEAR;
        s->form[i] = form;
        s->special |= form == EXPONENTIAL;
        s->u[i] = form == EXPONENTIAL ? 0 : y;
        s->k[0][i] = s->rate[i];
        /* A species' error is always relative: when it comes back depends on how rare it became. */
        s->floor[i] = form == EXPONENTIAL ? rtol : per_capita ? DBL_MIN : s->accuracy.atol[i];
        s->relative[i] = form == EXPONENTIAL ? 0 : rtol;
    }
    rates_to_slopes(s, s->y, s->k[0]);
}

/* Factors I / (gamma h) - J, with J taken in the step's coordinates. */
static int factor(Run *s)
{
    int n = N(s);
    MODEL(s)->jacobian(s->t, s->y, s->c, s->mode, s->probe, s->jacobian);
    for (int i = 0; i < n; i++) {
        double *row = s->jacobian + i * (n + 1);
        int scaled = MODEL(s)->state_kind[i] == PER_CAPITA && s->form[i] == LINEAR;
        double size = scaled ? s->y[i] : 1;
        for (int j = 0; j < n; j++) {
            int still = s->form[i] == EXTINCT || s->form[j] == EXTINCT;
            row[j] = still ? 0 : -size * row[j] * (s->form[j] == EXPONENTIAL ? s->y[j] : 1);
        }
        row[i] += 1 / (RODAS_GAMMA * s->h) - (scaled ? s->rate[i] : 0);
        s->drift[i] = s->form[i] == EXTINCT ? 0 : size * row[n];
    }
    return lu_factor(s->jacobian, n, n + 1, s->swap) > 0;
}

static double attempt_explicit(Run *s)
{
    UNROLL
    for (int stage = 1; stage <= END; stage++)
        dop853_stage(s, stage);
    double strain, error2 = dop853_error(s, &strain);
    s->contest.steps_left -= strain > STRAINED ? STRAINED_HASTE : 0;
    return error2;
}

static double attempt_stiff(Run *s)
{
    if (!factor(s))
        return INFINITY;
    double inverse_h = 1 / s->h;
    UNROLL
    for (int stage = 0; stage < RODAS_STAGES; stage++)
        rodas_stage(s, stage, inverse_h);
    double error2 = rodas_finish(s);
    if (error2 <= 1 && GUARDS(s)) {
        rodas_sample_guards(s);
        s->has_dense = 1;
    }
    return error2;
}

/* The coordinates at the fraction theta of the step. */
static void interpolate(Run *s, double theta, double *u)
{
    if (theta == 1) {
        copy(u, s->next, N(s));
        return;
    }
    if (!s->has_dense && s->stiff_step)
        rodas_dense(s);
    else if (!s->has_dense)
        dop853_dense(s, s->dense);
    s->has_dense = 1;
    if (s->stiff_step) {
        rodas_interpolate(s, theta, u);
        return;
    }
    EACH_STATE(i) {
        double sum = 0;
        UNROLL
        for (int term = DOP853_DENSE_TERMS - 1; term >= 0; term--)
            sum = (sum + s->dense[term][i]) * (term % 2 ? 1 - theta : theta);
        u[i] = s->u[i] + sum;
    }
}
