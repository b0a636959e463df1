#include "integrate/step.h"
#include "integrate/stiff_matrix.h"
#include "linear/arrays.h"
#include "methods/rare_species.h"
#include "methods/signs.h"

/* GCC makes vector loops only when asked, as Clang does by itself. They would slow a small model down. */
#ifdef __clang__
#define LONG_LOOPS __attribute__((noinline))
#else
#define LONG_LOOPS __attribute__((noinline, optimize("tree-vectorize", "vect-cost-model=dynamic")))
#endif

static const double *exponential_states(Run *s, const double *u)
{
    EACH_STATE(i) {
        if (s->form[i] == EXPONENTIAL)
            s->point[i] = s->y[i] * exp(applied_exponent(s->y[i], u[i], s->shortfall[i]));
        else
            s->point[i] = u[i];
    }
    return s->point;
}

INLINE const double *states_at(Run *s, const double *u)
{
    return s->any_exponential ? exponential_states(s, u) : u;
}

/* Returns 0 if one is not a number, or if two are infinite with opposite signs. */
INLINE int rates_to_slopes(const Run *s, const double *y, double *rate)
{
    const char *kind = s->kind;
    const int *form = s->form;
    double sum = 0;
    if (s->sparse && !s->any_per_capita)
        return !IS_NAN(total(rate, s->states));
    EACH_STATE(i) {
        double slope = rate[i];
        if (kind[i] == PER_CAPITA && form[i] != EXPONENTIAL)
            rate[i] = slope = form[i] == EXTINCT ? 0 : slope * y[i];
        sum += slope;
    }
    return !IS_NAN(sum);
}

INLINE int slopes_at(Run *s, double t, const double *y, double *out)
{
    run_rates(s, t, y, out);
    if (out == s->k[END])
        copy(s->probe, out, s->states);
    return rates_to_slopes(s, y, out);
}

/* Copies y to mend_y, with what has strayed below 0 by less than its tolerance put back. Returns whether any had. */
static int pull_back(Run *s, const double *y)
{
    int any = 0;
    EACH_STATE(i) {
        int strays = i < s->model->states && y[i] < 0 && s->y[i] >= 0 && y[i] >= -s->floor[i];
        s->mend_y[i] = strays ? 0 : y[i];
        any |= strays;
    }
    return any;
}

/* A stage may stray to where a pinned branch is undefined, as sqrt(max(x, 0)) is, or just below the 0 that a root
 * is taken of. So the true branches are tried, and then the point is put back. */
static __attribute__((noinline)) void mend_slopes(Run *s, double t, const double *y, double *out)
{
    double *pinned = s->mode;
    if (field_is_watched(s->field) && !s->field->count) {
        s->field->mode = s->mend_mode;
        fill(s->mend_mode, NAN, s->model->switches);
        s->model->choose(t, y, s->c, s->mend_mode);
        int defined = slopes_at(s, t, y, out);
        s->field->mode = pinned;
        if (defined)
            return;
    }
    if (pull_back(s, y)) {
        s->mended = 1;
        slopes_at(s, t, s->mend_y, out);
    }
}

INLINE void forget_samples(Run *s)
{
    fill(s->lowest, INFINITY, s->states);
    for (int fence = 0; fence < s->model->fence_count; fence++)
        s->dipped[fence] = 0;
}

/* At each sample of a step, keeps the least of each state, and whether a fence has been passed before the end. */
INLINE void note_sample(Run *s, double t, const double *y, int is_end)
{
    EACH_STATE(i)
        s->lowest[i] = smaller(y[i], s->lowest[i]);
    double *values = s->fence[is_end ? 1 : 2];
    s->model->fences(t, y, s->c, s->mode, values);
    for (int fence = 0; !is_end && fence < s->model->fence_count; fence++)
        s->dipped[fence] |= fence_is_dipped(s->model->fence_kind[fence], s->fence[0][fence], values[fence]);
}

static void slope_alone(Run *s, double t, const double *y, double *out)
{
    if (!slopes_at(s, t, y, out))
        mend_slopes(s, t, y, out);
}

static void sample(Run *s, double t, const double *y, const double *out, double *guard)
{
    if (field_is_watched(s->field))
        field_guards(s->field, t, y, guard);
    if (out)
        note_sample(s, t, y, out == s->k[END]);
}

/* Which of `out` and `guard` are NULL is known at each stage, so this leaves only the calls that it needs. */
INLINE void slope(Run *s, double t, const double *u, double *out, double *guard)
{
    const double *y = states_at(s, u);
    if (guard)
        sample(s, t, y, out, guard);
    if (out)
        slope_alone(s, t, y, out);
    if (out && s->follower && out >= s->k[0] && out <= s->k[STAGES - 1])
        copy(s->follower->visited + (out - s->k[0]), u, s->states);
}

INLINE void solve(Run *s, double *x)
{
    stiff_matrix_solve(s, x);
}

/* With slope and solve, this is the interface of methods/stepper.h. */
typedef Run Stepper;
#define STATE_COUNT(s) ((s)->states)
#define TIMED_RATES 1
#include "methods/dop853.h"
#include "methods/rodas5p.h"

/* The least that a share of a group's size may make an absolute tolerance: far enough from underflow to weigh by. */
static const double LEAST_GROUP_TOLERANCE = 1e-280;

static void tighten_by_groups(Run *s)
{
    const int *group = s->accuracy.group;
    double *highest = s->drift, *lowest = s->trial;
    fill(highest, 0, s->model->states);
    fill(lowest, 0, s->model->states);
    for (int i = 0; i < s->model->states; i++) {
        if (group[i] >= 0 && s->y[i] > highest[group[i]])
            highest[group[i]] = s->y[i];
        else if (group[i] >= 0 && s->y[i] < lowest[group[i]])
            lowest[group[i]] = s->y[i];
    }
    for (int i = 0; i < s->model->states; i++)
        if (group[i] >= 0 && highest[group[i]] > lowest[group[i]] && s->form[i] == LINEAR) {
            /* Where values of both signs meet, they cancel. */
            double least = larger(-s->accuracy.rtol * lowest[group[i]], LEAST_GROUP_TOLERANCE);
            s->floor[i] = smaller(larger(s->accuracy.share[i] * highest[group[i]], least), s->floor[i]);
        }
}

void step_choose_coordinates(Run *s)
{
    double rtol = s->accuracy.rtol, fast = s->stiff_step ? FAST_FOR_STIFF : FAST_FOR_EXPLICIT;
    s->any_exponential = s->mended = 0;
    EACH_STATE(i) {
        int form = LINEAR, per_capita = s->kind[i] == PER_CAPITA;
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
        s->floor[i] = form == EXPONENTIAL ? rtol + DBL_EPSILON * s->shortfall[i] : absolute;
        s->relative[i] = form == EXPONENTIAL ? EXPONENT_ROUND_OFF : rtol;
    }
    if (s->accuracy.group)
        tighten_by_groups(s);
    forget_samples(s);
    rates_to_slopes(s, s->y, s->k[0]);
}

/* A step's error is a mean over the states, in which that of one among thousands is lost. So each may err by no more
 * than it could among this many. */
enum { MOST_SHARING = 100 };

static double worst_state(const Run *s, const double *error)
{
    double worst = 0;
    EACH_STATE(i)
        worst = larger(fabs(error[i]) * error_weight(s, i), worst);
    return worst * worst / MOST_SHARING;
}

/* Across a kink DOP853 is no better than its estimate of fifth order, which it otherwise takes to be far too large. */
static double error_at_kinks(Run *s)
{
    EACH_STATE(i) {
        double sum = DOP_ERROR5[0] * s->k[0][i];
        UNROLL
        for (int j = 5; j < END; j++)
            sum += DOP_ERROR5[j] * s->k[j][i];
        s->drift[i] = s->h * sum;
    }
    return worst_state(s, s->drift);
}

double step_explicit(Run *s)
{
    UNROLL
    for (int stage = 1; stage <= END; stage++)
        dop853_stage(s, stage);
    double strain, error2 = dop853_error(s, &strain);
    if (s->field->loose && error2 <= 1)
        error2 = larger(error_at_kinks(s), error2);
    if (strain > STRAINED)
        s->choice.steps_left -= STRAINED_HASTE;
    if (error2 <= 1 && s->looks_at < s->t + s->h) {
        dop853_dense(s, s->dense);
        s->has_dense = 1;
        double dense2 = dop853_dense_error(s, s->dense, s->accuracy.rtol);
        error2 = dense2 <= 1 ? error2 : dense2;
    }
    return error2;
}

/* The squared error that the stiff estimate hides. A divisor must be near its own value, or the steps would wobble
 * about it with the wrong mean rates. Where a function's operand is not, the Jacobian may be stale. */
static double hidden_error(Run *s, int is_stale)
{
    double worst = 0;
    s->model->fences(s->t + s->h, states_at(s, s->trial), s->c, s->mode, s->fence[2]);
    for (int fence = s->model->budgets; fence < s->model->fence_count; fence++) {
        double start = s->fence[0][fence], rough = s->fence[2][fence], end = s->fence[1][fence];
        if (s->model->fence_kind[fence] == POLE)
            worst = larger(own_error(start, rough, end), worst);
        is_stale |= is_stale_fence(s->model->fence_kind[fence], start, rough, end);
    }
    EACH_STATE(i)
        is_stale |= s->form[i] == LINEAR && is_stale_state(s->u[i], s->next[i], s->floor[i]);
    for (int i = 0; is_stale && i < s->states; i++)
        worst = larger(rodas_defect(s, i), worst);
    return worst;
}

INLINE void stiff_stages(Run *s)
{
    double inverse_h = 1 / s->h;
    UNROLL
    for (int stage = 0; stage < RODAS_STAGES; stage++)
        rodas_stage(s, stage, inverse_h);
}

static LONG_LOOPS void long_stiff_stages(Run *s)
{
    stiff_stages(s);
}

/* Whether the step holds an output, or has passed a switch that its dense output must locate. */
static int is_looked_into(const Run *s)
{
    int has_passed = 0;
    for (int g = 0; field_is_watched(s->field) && g < s->model->switches; g++)
        has_passed |= s->guard[SAMPLES - 1][g] < 0;
    return has_passed || s->looks_at < s->t + s->h;
}

double step_stiff(Run *s)
{
    int is_exact = 1;
    if (!stiff_matrix_factor(s, &is_exact))
        return INFINITY;
    if (s->sparse)
        long_stiff_stages(s);
    else
        stiff_stages(s);
    double error2 = rodas_finish(s);
    if (s->states > MOST_SHARING)
        error2 = larger(worst_state(s, s->k[RODAS_STAGES]), error2);
    if (error2 <= 1)
        error2 = larger(hidden_error(s, !is_exact || s->mended), error2);
    if (error2 <= 1 && field_is_watched(s->field)) {
        rodas_sample_guards(s);
        s->has_dense = 1;
    }
    if ((s->checks_dense = error2 <= 1 && is_looked_into(s))) {
        if (!s->has_dense)
            rodas_dense(s);
        s->has_dense = 1;
        /* Where a slope is undefined there is nothing to judge by. */
        error2 = larger(rodas_dense_error(s), error2);
    }
    return error2;
}

void step_interpolate(Run *s, double theta, double *u)
{
    if (theta == 1) {
        copy(u, s->next, s->states);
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

const double *step_states(Run *s, const double *u)
{
    return states_at(s, u);
}

void step_note_up_to(Run *s, double theta)
{
    forget_samples(s);
    for (int half = 1; half <= 2; half++) {
        step_interpolate(s, theta * half / 2, s->trial);
        note_sample(s, s->t + theta * half / 2 * s->h, states_at(s, s->trial), half == 2);
    }
}

void step_slope(Run *s, double t, const double *u, double *out)
{
    slope(s, t, u, out, NULL);
}

int step_ignores_switch(Run *s)
{
    double *pinned = s->outside, *free_slope = s->drift;
    int harmless = 1;
    copy(pinned, s->mode, s->model->switches);
    for (int g = 0; g < s->model->switches; g++)
        s->mode[g] = s->field->count && s->field->leader[g] >= 0 ? s->mode[g] : NAN;
    s->model->choose(s->t + s->h, states_at(s, s->next), s->c, s->mode);
    slope(s, s->t + s->h, s->next, free_slope, NULL);
    EACH_STATE(i)
        harmless &= fabs(free_slope[i] - s->k[END][i]) * s->h * error_weight(s, i) < 1;
    copy(s->mode, pinned, s->model->switches);
    return harmless;
}
