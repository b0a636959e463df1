/* The step loop of one run: error control, the size of each step, and the choice of method. */
#include "integrate/run.h"
#include "integrate/crossings.h"
#include "integrate/endings.h"
#include "integrate/events.h"
#include "integrate/step.h"
#include "integrate/stiff_matrix.h"
#include "integrate/switches.h"
#include "methods/rare_species.h"

/* Steps before the other method's first trial. Fewer find stiffness sooner, and waste more where there is none. */
enum { FIRST_PATIENCE = 24 };
/* The first step changes the states by FIRST_CHANGE of their size, but takes at most FIRST_SPAN_SHARE of the run,
 * in case they start at rest, and if it can at least FIRST_TIME_SHARE of t, to stand clear of round-off. */
static const double FIRST_CHANGE = 0.01, FIRST_SPAN_SHARE = 1e-3, FIRST_TIME_SHARE = 1e-12;
/* A step may stretch by this factor to land on a stop, and so leaves no sliver before it. */
static const double LANDING_STRETCH = 1.001;
/* A step of less than this share of t is taken as it is, though t cannot record it exactly. So a change that is
 * quicker than the round-off in t is still followed, for up to MOST_TRIES_IN_PLACE steps. */
static const double IN_PLACE_SHARE = 1e-13;
enum { MOST_TRIES_IN_PLACE = 5000 };
/* Among loose kinks, steps aim lower by this factor. */
static const double KINK_SAFETY = 0.85;
/* Below this share of t, a step is not shortened for a rough guard, which may have a corner that no step smooths. */
static const double ROUGH_STEP_SHARE = 1e-9;
/* Swings about an indirect surface move its guard by their square. They are averaged out once that is down to this
 * many tolerances, as the steps' own errors would keep them going; but within bounds, as a tenth takes ten times the
 * steps. */
static const double SWING_TOLERANCES = 25, LEAST_SWING = 1e-5, GREATEST_SWING = 0.03;

void run_start(Run *s, const double *c, double t, const double *y, const double *shortfall, int resumed)
{
    s->c = c;
    if (s->sparse)
        jacobian_reset(s->sparse, c);
    double swing = sqrt(SWING_TOLERANCES * s->accuracy.rtol);
    pinning_reset(&s->pinning, c, smaller(larger(swing, LEAST_SWING), GREATEST_SWING));
    s->progress = (Progress){.status = RUNNING, .t = t};
    s->choice = method_choice_start(s->states, FIRST_PATIENCE);
    s->choice.stiff = s->accuracy.method == STIFF;
    s->t = s->moved_to = t;
    s->wanted_h = s->h = 0;
    s->looks_at = INFINITY;
    s->examined = 1;
    s->pending = s->stalls = s->tries_in_place = 0;
    copy(s->y, y, s->states);
    fill(s->onsets, INFINITY, s->model->states + 2 * s->model->switches);
    EACH_STATE(i)
        s->shortfall[i] = shortfall ? shortfall[i] : 0;
    run_pin(s, -1);
    events_start(s, resumed);
    endings_start(s);
}

/* Between samples that are not below 0, the dense output may dip there by its own error. */
INLINE int stays_above_zero(const Run *s, int i, double y)
{
    int stays = s->u[i] >= 0 && (s->lowest[i] >= 0 || s->lifted[i]);
    double tolerance = s->floor[i] + s->relative[i] * larger(s->u[i], s->next[i]);
    return is_biomass(s, i) || (stays && -y <= (s->kind[i] == PLAIN ? 1 : DENSE_SLACK) * tolerance);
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
        else if (y[i] < 0 && i < s->model->states && stays_above_zero(s, i, y[i]))
            y[i] = 0;
    }
    if (s->model->budgets)
        crossings_keep_budgets(s, t, y);
    if (s->field->count)
        field_hold(s->field, t, y);
}

/* This waits until the next step, so that run_state can look inside the last. */
int run_settle(Run *s)
{
    if (!s->pending)
        return s->progress.status;
    int repin = s->crossed >= 0;
    double *u = s->point;
    run_notify(s, SETTLING);
    step_interpolate(s, s->theta, s->drift);
    copy(u, s->drift, s->states);
    EACH_STATE(i) {
        if (s->form[i] == EXPONENTIAL) {
            double applied = applied_exponent(s->y[i], u[i], s->shortfall[i]);
            s->shortfall[i] = applied - (u[i] - s->shortfall[i]);
            s->y[i] *= exp(applied);
        } else {
            s->y[i] = u[i];
        }
    }
    s->t = s->progress.t;
    s->pending = 0;
    repin |= crossings_lift(s);
    if (s->field->count)
        field_hold(s->field, s->t, s->y);
    for (int g = 0; field_is_watched(s->field) && g < s->model->switches; g++) {
        s->guard[0][g] = s->guard[SAMPLES - 1][g];
        /* A step that lands just on a condition, as a run's last may, has not crossed it. */
        repin |= IS_NAN(s->guard[0][g]) || (s->guard[0][g] == 0 && s->model->switch_kind[g] & TRIGGER);
    }
    copy(s->fence[0], s->fence[1], s->model->fence_count);
    run_notify(s, ARRIVED);
    /* A follower must see a switch of this instant apart from an event. */
    if (repin || (s->follower && is_due(s->next_event, s->t))) {
        run_notify(s, CHANGING);
        run_pin(s, s->crossed);
        run_notify(s, REPINNED);
    } else if (s->field->count) {
        run_rates(s, s->t, s->y, s->rate);
    } else {
        copy(s->rate, s->probe, s->states);
    }
    /* One that lives on another may go with it. */
    while (endings_remove_dying(s)) {
        run_pin(s, -1);
        run_notify(s, DIED);
    }
    if (s->model->events)
        events_fire(s);
    return s->progress.status;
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
    return s->follower && error2 <= 1 ? larger(error2, s->follower->step(s->follower->context)) : error2;
}

static void choose_method(Run *s)
{
    MethodChoice *choice = &s->choice;
    int hopeless = choice->on_trial && s->wanted_h < HOPELESS_SHARE * choice->target_h;
    if (s->accuracy.method == AUTOMATIC && (--choice->steps_left < 0 || hopeless)) {
        if (!s->sparse || choice->stiff || stiff_matrix_is_ready(s))
            s->wanted_h = method_choice_decide(choice, s->wanted_h);
        else
            *choice = method_choice_start(s->states, FIRST_PATIENCE);
    }
    s->stiff_step = choice->stiff && (!s->sparse || stiff_matrix_is_ready(s));
    /* To follow a stiff step along a surface would take third derivatives. */
    s->stiff_step &= !(s->follower && s->field->count);
}

/* At a loose kink the error is of a low order, and comes without warning. */
static double next_factor(const Run *s, double error2)
{
    double factor = step_factor(error2, s->stiff_step);
    if (!s->field->loose)
        return factor;
    return error2 <= 1 ? KINK_SAFETY * factor : larger(factor * sqrt(factor), MOST_SHRINKAGE);
}

static double clear_of_pulses(const Run *s, double h)
{
    for (double coarseness; s->model->has_pulses && h > FINEST_PULSE * fabs(s->t) + NEAR_ZERO; h /= 2) {
        s->model->coarseness(s->t, s->y, s->c, s->mode, h, &coarseness);
        if (!(coarseness > 1))
            break;
    }
    return h;
}

/* Sets h, and returns whether it ends at `stop`. */
static int size_step(Run *s, double stop)
{
    s->wanted_h = smaller(s->wanted_h, s->accuracy.max_step);
    double reach = smaller(s->wanted_h, stop - s->t), clear = clear_of_pulses(s, reach);
    if (clear < reach)
        s->wanted_h = clear;
    int lands = s->t + LANDING_STRETCH * s->wanted_h >= stop;
    if (s->wanted_h < IN_PLACE_SHARE * fabs(s->t) && s->wanted_h < stop - s->t) {
        s->h = s->wanted_h;
        return 0;
    }
    s->h = (lands ? stop : s->t + s->wanted_h) - s->t;
    return lands;
}

static int makes_no_headway(Run *s)
{
    if (s->t - s->moved_to > IN_PLACE_SHARE * MOST_GROWTH * fabs(s->t)) {
        s->moved_to = s->t;
        s->tries_in_place = 0;
    }
    return ++s->tries_in_place > MOST_TRIES_IN_PLACE || (s->wanted_h < NEAR_ZERO && !s->choice.on_trial);
}

int run_step(Run *s, double stop)
{
    if (run_settle(s) != RUNNING || endings_check(s, stop) != RUNNING)
        return s->progress.status;
    if (!is_due(stop, s->next_event))
        stop = s->next_event;
    if (s->wanted_h == 0)
        s->wanted_h = first_step(s, stop - s->t);
    for (int retried = 0;; retried = 1) {
        if (s->progress.steps + s->progress.rejected >= s->accuracy.max_steps)
            return endings_give_up(s);
        if (makes_no_headway(s))
            return endings_diagnose(s);
        choose_method(s);
        if (s->accuracy.method == STIFF && !s->stiff_step && !s->field->count)
            return stop_run(s, NO_MEMORY, 0);
        int lands = size_step(s, stop);
        double error2 = attempt(s), retreat = 1;
        if (s->progress.status != RUNNING)
            return s->progress.status;
        if (error2 <= 1) {
            s->theta = locate_switch(s);
            retreat = crossings_examine(s);
        }
        double factor = retreat < 1 ? retreat : next_factor(s, error2);
        if (error2 <= 1 && retreat == 1) {
            if (count_stalls(s) != RUNNING)
                return s->progress.status;
            if (s->stalls <= FEW_STALLS && (!lands || factor < 1))
                s->wanted_h = s->h * (retried || s->crossed >= 0 ? smaller(factor, 1) : factor);
            s->progress.t = lands && s->theta == 1 ? stop : smaller(s->t + s->theta * s->h, stop);
            if (!s->progress.steps++)
                s->first_h = s->h;
            s->progress.stiff_steps += s->stiff_step;
            s->pending = 1;
            return RUNNING;
        }
        s->progress.rejected++;
        s->wanted_h = s->h * factor;
    }
}
