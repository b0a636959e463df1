#include "integrate/step.h"
#include "linear/lu.h"
#include "methods/rare_species.h"

INLINE const double *states_at(Run *s, const double *u)
{
    if (!s->any_exponential)
        return u;
    EACH_STATE(i) {
        if (s->form[i] == EXPONENTIAL)
            s->point[i] = s->y[i] * exp(applied_exponent(s->y[i], u[i], s->shortfall[i]));
        else
            s->point[i] = u[i];
    }
    return s->point;
}

INLINE void rates_to_slopes(const Run *s, const double *y, double *rate)
{
    EACH_STATE(i) {
        if (s->model->state_kind[i] != PER_CAPITA)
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
    if (guard && s->model->switches)
        s->model->guards(t, y, s->c, s->mode, guard);
    if (!out)
        return;
    s->model->rates(t, y, s->c, s->mode, out);
    if (out == s->k[END])
        copy(s->probe, out, s->model->states);
    rates_to_slopes(s, y, out);
}

INLINE void solve(Run *s, double *x)
{
    lu_solve(s->jacobian, s->model->states, s->model->states + 1, s->swap, x);
}

/* With slope and solve, this is the interface of methods/stepper.h. */
typedef Run Stepper;
#define STATE_COUNT(s) ((s)->model->states)
#define TIMED_RATES 1
#include "methods/dop853.h"
#include "methods/rodas5p.h"

void step_choose_coordinates(Run *s)
{
    double rtol = s->accuracy.rtol, fast = s->stiff_step ? FAST_FOR_STIFF : FAST_FOR_EXPLICIT;
    s->any_exponential = 0;
    EACH_STATE(i) {
        int form = LINEAR, per_capita = s->model->state_kind[i] == PER_CAPITA;
        double y = s->y[i];
        if (per_capita && y == 0)
            form = EXTINCT;
        else if (per_capita && (y < TINY_HEADROOM * TINY || s->shortfall[i] != 0))
            form = EXPONENTIAL;
        else if (per_capita && y * rtol < SCARCE * s->accuracy.atol[i])
            form = fabs(s->rate[i]) * s->h > fast ? EXPONENTIAL : LINEAR;
        s->form[i] = form;
        s->any_exponential |= form == EXPONENTIAL;
        s->u[i] = form == EXPONENTIAL ? 0 : y;
        s->k[0][i] = s->rate[i];
        /* A species' error is always relative: when it comes back depends on how rare it became. */
        double absolute = per_capita ? DBL_MIN : s->accuracy.atol[i];
        s->floor[i] = form == EXPONENTIAL ? rtol : absolute;
        s->relative[i] = form == EXPONENTIAL ? 0 : rtol;
    }
    rates_to_slopes(s, s->y, s->k[0]);
}

/* Factors I / (gamma h) - J, with J taken in the step's coordinates. */
static int factor(Run *s)
{
    int n = s->model->states;
    s->model->jacobian(s->t, s->y, s->c, s->mode, s->probe, s->jacobian);
    for (int i = 0; i < n; i++) {
        double *row = s->jacobian + i * (n + 1);
        int scaled = s->model->state_kind[i] == PER_CAPITA && s->form[i] == LINEAR;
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

double step_explicit(Run *s)
{
    UNROLL
    for (int stage = 1; stage <= END; stage++)
        dop853_stage(s, stage);
    double strain, error2 = dop853_error(s, &strain);
    if (strain > STRAINED)
        s->choice.steps_left -= STRAINED_HASTE;
    return error2;
}

double step_stiff(Run *s)
{
    if (!factor(s))
        return INFINITY;
    double inverse_h = 1 / s->h;
    UNROLL
    for (int stage = 0; stage < RODAS_STAGES; stage++)
        rodas_stage(s, stage, inverse_h);
    double error2 = rodas_finish(s);
    if (error2 <= 1 && s->model->switches) {
        rodas_sample_guards(s);
        s->has_dense = 1;
    }
    return error2;
}

void step_interpolate(Run *s, double theta, double *u)
{
    if (theta == 1) {
        copy(u, s->next, s->model->states);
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

void step_guards(Run *s, double theta, double *guard)
{
    step_interpolate(s, theta, s->trial);
    slope(s, s->t + theta * s->h, s->trial, NULL, guard);
}

int step_ignores_switch(Run *s)
{
    double *pinned = s->outside, *free_slope = s->drift;
    int harmless = 1;
    copy(pinned, s->mode, s->model->switches);
    fill(s->mode, NAN, s->model->switches);
    s->model->choose(s->t + s->h, states_at(s, s->next), s->c, s->mode);
    slope(s, s->t + s->h, s->next, free_slope, NULL);
    EACH_STATE(i)
        harmless &= fabs(free_slope[i] - s->k[END][i]) * s->h * error_weight(s, i) < 1;
    copy(s->mode, pinned, s->model->switches);
    return harmless;
}
