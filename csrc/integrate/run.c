/* The step loop of one run: error control, the choice of method, and the reasons to stop. */
#include "integrate/run.h"
#include "integrate/events.h"
#include "integrate/step.h"
#include "integrate/switches.h"
#include "methods/rare_species.h"

/* Steps before the other method's first trial. Fewer find stiffness sooner, and waste more where there is none. */
enum { FIRST_PATIENCE = 24 };
/* The first step changes the states by FIRST_CHANGE of their size, but takes at most FIRST_SPAN_SHARE of the run,
 * in case they start at rest, and if it can at least FIRST_TIME_SHARE of t, to stand clear of round-off. */
static const double FIRST_CHANGE = 0.01, FIRST_SPAN_SHARE = 1e-3, FIRST_TIME_SHARE = 1e-12;
/* A step may stretch by this factor to land on a stop, and so leaves no sliver before it. */
static const double LANDING_STRETCH = 1.001;
/* A step below this share of t hardly changes t. */
static const double LEAST_STEP_SHARE = 4 * DBL_EPSILON;
/* Below this share of t, a step is not shortened for a rough guard, which may have a corner that no step smooths. */
static const double ROUGH_STEP_SHARE = 1e-9;
/* A rate that is not finite is put down to overflow if its state is above this. */
static const double OVERFLOWING_STATE = 1e100;
/* A state whose relative rate times t passes this is on its way to infinity, or through 0, in finite time. */
static const double RUNAWAY_GROWTH = 1e6;
/* A failed step is redone this much longer, so that its stages reach the place where a rate is undefined. */
static const double DIAGNOSIS_STRETCH = 100;

void run_start(Run *s, const double *c, double t, const double *y, const double *shortfall, int resumed)
{
    s->c = c;
    s->progress = (Progress){.status = RUNNING, .t = t};
    s->choice = method_choice_start(s->model->states, FIRST_PATIENCE);
    s->choice.stiff = s->accuracy.method == STIFF;
    s->t = t;
    s->wanted_h = s->h = 0;
    s->pending = s->stalls = 0;
    copy(s->y, y, s->model->states);
    EACH_STATE(i)
        s->shortfall[i] = shortfall ? shortfall[i] : 0;
    run_pin(s);
    events_start(s, resumed);
}

void run_state(Run *s, double t, double *y)
{
    if (!s->pending) {
        EACH_STATE(i)
            y[i] = s->shortfall[i] == 0 ? s->y[i] : s->y[i] * exp(-s->shortfall[i]);
        return;
    }
    step_interpolate(s, t == s->progress.t ? s->theta : (t - s->t) / s->h, y);
    EACH_STATE(i) {
        if (s->form[i] == EXPONENTIAL)
            y[i] = s->y[i] * exp(y[i] - s->shortfall[i]);
        else if (is_biomass(s, i) && y[i] < 0)
            y[i] = 0;
    }
}

/* This waits until the next step, so that run_state can look inside the last. */
int run_settle(Run *s)
{
    if (!s->pending)
        return s->progress.status;
    int repin = s->crossed >= 0;
    double *u = s->point;
    step_interpolate(s, s->theta, s->drift);
    copy(u, s->drift, s->model->states);
    EACH_STATE(i) {
        if (s->form[i] == EXPONENTIAL) {
            double applied = applied_exponent(s->y[i], u[i], s->shortfall[i]);
            s->shortfall[i] = applied - (u[i] - s->shortfall[i]);
            s->y[i] *= exp(applied);
        } else if (is_biomass(s, i) && u[i] < 0) {
            s->y[i] = 0;
            repin = 1;
        } else {
            s->y[i] = u[i];
        }
    }
    s->t = s->progress.t;
    s->pending = 0;
    for (int g = 0; g < s->model->switches; g++) {
        s->guard[0][g] = s->guard[SAMPLES - 1][g];
        repin |= IS_NAN(s->guard[0][g]);
    }
    if (repin)
        run_pin(s);
    else
        copy(s->rate, s->probe, s->model->states);
    if (s->model->events)
        events_fire(s);
    return s->progress.status;
}

static int check_start(Run *s)
{
    EACH_STATE(i) {
        if (fabs(s->y[i]) > HUGE_STATE)
            return stop_run(s, BLOW_UP, i);
        if (!isfinite(s->rate[i]) && !(s->model->state_kind[i] == PER_CAPITA && s->y[i] == 0))
            return stop_run(s, fabs(s->y[i]) > OVERFLOWING_STATE ? BLOW_UP : NOT_A_NUMBER, i);
        if (s->model->state_kind[i] == SUPPLIED && s->y[i] == 0 && s->rate[i] < 0)
            return stop_run(s, NEGATIVE, i);
    }
    return RUNNING;
}

/* The step has shrunk to nothing. The state that changes fastest for its size is the one to name. */
static int diagnose(Run *s, double error2)
{
    int culprit = 0, undefined = -1;
    double fastest = -1;
    EACH_STATE(i) {
        double speed = fabs(s->k[0][i]) / (s->floor[i] + s->relative[i] * fabs(s->u[i]));
        if (speed > fastest) {
            fastest = speed;
            culprit = i;
        }
    }
    /* The stiff method's solves spread a NaN to every state, but explicit stages show where it starts. */
    if (s->stiff_step && !(error2 < INFINITY)) {
        s->h *= DIAGNOSIS_STRETCH;
        error2 = step_explicit(s);
    }
    for (int stage = END; IS_NAN(error2) && stage > 0; stage--)
        for (int i = s->model->states - 1; i >= 0; i--)
            if (IS_NAN(s->k[stage][i]))
                undefined = i;
    double y = s->y[culprit], growth = s->k[0][culprit] / (s->form[culprit] == EXPONENTIAL ? 1 : y);
    if (growth * fabs(s->t) > RUNAWAY_GROWTH)
        return stop_run(s, BLOW_UP, culprit);
    if (undefined >= 0)
        return stop_run(s, NOT_A_NUMBER, undefined);
    if (is_biomass(s, culprit) && growth * fabs(s->t) < -RUNAWAY_GROWTH)
        return stop_run(s, NEGATIVE, culprit);
    return stop_run(s, STEP_TOO_SMALL, culprit);
}

static double first_step(Run *s, double span)
{
    double size = 0, speed = 0;
    s->stiff_step = 0;
    step_choose_coordinates(s);
    EACH_STATE(i) {
        double weight = 1 / (s->floor[i] + s->relative[i] * fabs(s->u[i]));
        size = larger(size, fabs(s->u[i]) * weight);
        speed = larger(speed, fabs(s->k[0][i]) * weight);
    }
    double h = larger(FIRST_CHANGE * larger(size, 1) / speed, FIRST_TIME_SHARE * fabs(s->t));
    return smaller(FIRST_SPAN_SHARE * span, h);
}

/* The error of the step, raised where it would make a biomass negative or outrun a guard. */
static double attempt(Run *s)
{
    s->has_dense = 0;
    step_choose_coordinates(s);
    double error2 = s->stiff_step ? step_stiff(s) : step_explicit(s);
    if (!(error2 <= 1))
        return error2;
    EACH_STATE(i)
        if (is_biomass(s, i) && s->form[i] == LINEAR && s->next[i] <= -s->floor[i])
            return NEGATIVE_BIOMASS_ERROR2;
    for (int g = 0; g < s->model->switches; g++) {
        if (s->model->switch_kind[g] & TIMED && s->h > ROUGH_STEP_SHARE * fabs(s->t)) {
            double hull[SAMPLES];
            step_guard_hull(s, g, hull);
            double roughness = guard_roughness(hull);
            error2 = larger(roughness * roughness, error2);
        }
    }
    return error2;
}

static void choose_method(Run *s)
{
    MethodChoice *choice = &s->choice;
    int hopeless = choice->on_trial && s->wanted_h < HOPELESS_SHARE * choice->target_h;
    if (s->accuracy.method == AUTOMATIC && (--choice->steps_left < 0 || hopeless))
        s->wanted_h = method_choice_decide(choice, s->wanted_h);
    s->stiff_step = choice->stiff;
}

int run_step(Run *s, double stop)
{
    if (run_settle(s) != RUNNING || check_start(s) != RUNNING)
        return s->progress.status;
    if (!is_due(stop, s->next_event))
        stop = s->next_event;
    if (s->wanted_h == 0)
        s->wanted_h = first_step(s, stop - s->t);
    for (int retried = 0;; retried = 1) {
        if (s->progress.steps + s->progress.rejected >= s->accuracy.max_steps)
            return stop_run(s, TOO_MANY_STEPS, 0);
        choose_method(s);
        s->wanted_h = smaller(s->wanted_h, s->accuracy.max_step);
        int lands = s->t + LANDING_STRETCH * s->wanted_h >= stop;
        s->h = (lands ? stop : s->t + s->wanted_h) - s->t;
        double error2 = attempt(s), factor = step_factor(error2, s->stiff_step);
        if (error2 <= 1) {
            if (cut_at_switch(s) != RUNNING)
                return s->progress.status;
            if (s->stalls <= FEW_STALLS && (!lands || factor < 1))
                s->wanted_h = s->h * (retried || s->crossed >= 0 ? smaller(factor, 1) : factor);
            s->progress.t = lands && s->theta == 1 ? stop : s->t + s->theta * s->h;
            s->progress.steps++;
            s->progress.stiff_steps += s->stiff_step;
            s->pending = 1;
            if (s->wanted_h > LEAST_STEP_SHARE * fabs(s->t) || lands)
                return RUNNING;
            return diagnose(s, error2);
        }
        s->progress.rejected++;
        s->wanted_h = s->h * factor;
        if (s->wanted_h <= larger(LEAST_STEP_SHARE * fabs(s->t), NEAR_ZERO) && !s->choice.on_trial)
            return diagnose(s, error2);
    }
}
