/* The step loop of one run: error control, the choice of method, and the reasons to stop. */
#include "integrate/switches.c"

enum { FIRST_PATIENCE = 24, MOST_STALLS = 100 };
static const double HUGE_STATE = 1e290;

static void lay_out(Run *s, Arena *arena)
{
    size_t n = (size_t)N(s), guards = (size_t)GUARDS(s);
    double **vectors[] = {&s->y,     &s->shortfall,     &s->rate,  &s->u,     &s->next, &s->trial,
                          &s->floor, &s->relative, &s->point, &s->probe, &s->drift};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++)
        *vectors[i] = take(arena, n);
    for (int i = 0; i < 16; i++)
        s->k[i] = take(arena, n);
    for (int i = 0; i < DOP853_DENSE_TERMS; i++)
        s->dense[i] = take(arena, n);
    for (int i = 0; i < SAMPLES; i++)
        s->guard[i] = take(arena, guards);
    s->mode = take(arena, guards);
    s->inside = take(arena, guards);
    s->outside = take(arena, guards);
    s->samples = take(arena, guards * (SCAN + 1));
    size_t events = (size_t)MODEL(s)->events;
    s->schedule = take(arena, 2 * events);
    s->passed = take(arena, events);
    s->held = take(arena, events);
    s->holds = take(arena, events);
    s->fired_at = take(arena, events);
    s->fired = take_ints(arena, events + MOST_EVENTS_AT_ONCE);
    s->form = take_ints(arena, n);
    s->swap = take_ints(arena, n);
    s->jacobian = take(arena, s->accuracy.method == EXPLICIT ? 0 : (size_t)MODEL(s)->jacobian_rows * (n + 1));
}

Run *run_create(const Model *model, const Accuracy *accuracy)
{
    Run blank = {.model = model, .accuracy = *accuracy};
    Arena arena = {0};
    lay_out(&blank, &arena);
    Run *s = malloc(sizeof(Run) + arena.used * sizeof(double));
    if (s) {
        *s = blank;
        lay_out(s, &(Arena){.block = (double *)(s + 1)});
    }
    return s;
}

void run_pin(Run *s)
{
    fill(s->mode, NAN, GUARDS(s));
    MODEL(s)->choose(s->t, s->y, s->c, s->mode);
    MODEL(s)->guards(s->t, s->y, s->c, s->mode, s->guard[0]);
    MODEL(s)->rates(s->t, s->y, s->c, s->mode, s->rate);
}

void run_start(Run *s, const double *c, double t, const double *y, const double *shortfall, int resumed)
{
    s->c = c;
    s->progress = (Progress){.status = RUNNING, .t = t};
    s->contest = contest_start(N(s), FIRST_PATIENCE);
    s->contest.stiff = s->accuracy.method == STIFF;
    s->t = t;
    s->wanted_h = s->h = 0;
    s->pending = s->stalls = 0;
    copy(s->y, y, N(s));
    EACH_STATE(i)
        s->shortfall[i] = shortfall ? shortfall[i] : 0;
    run_pin(s);
    events_start(s, resumed);
}

INLINE int is_biomass(const Run *s, int i)
{
    return MODEL(s)->state_kind[i] <= SUPPLIED;
}

void run_state(Run *s, double t, double *y)
{
    if (!s->pending) {
        EACH_STATE(i)
            y[i] = s->shortfall[i] == 0 ? s->y[i] : s->y[i] * exp(-s->shortfall[i]);
        return;
    }
    interpolate(s, t == s->progress.t ? s->theta : (t - s->t) / s->h, y);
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
    interpolate(s, s->theta, s->drift);
    copy(u, s->drift, N(s));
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
    for (int g = 0; g < GUARDS(s); g++) {
        s->guard[0][g] = s->guard[SAMPLES - 1][g];
        repin |= IS_NAN(s->guard[0][g]);
    }
    if (repin)
        run_pin(s);
    else
        copy(s->rate, s->probe, N(s));
    if (MODEL(s)->events)
        events_fire(s);
    return s->progress.status;
}

static int stop_run(Run *s, int status, int culprit)
{
    s->progress.culprit = culprit;
    return s->progress.status = status;
}

static int check_start(Run *s)
{
    EACH_STATE(i) {
        if (fabs(s->y[i]) > HUGE_STATE)
            return stop_run(s, BLOW_UP, i);
        if (!isfinite(s->rate[i]) && !(MODEL(s)->state_kind[i] == PER_CAPITA && s->y[i] == 0))
            return stop_run(s, fabs(s->y[i]) > 1e100 ? BLOW_UP : NOT_A_NUMBER, i);
        if (MODEL(s)->state_kind[i] == SUPPLIED && s->y[i] == 0 && s->rate[i] < 0)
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
        if (speed > fastest)
            fastest = speed, culprit = i;
    }
    /* The stiff method's solves spread a NaN to every state, but explicit stages show where it starts. */
    if (s->stiff_step && !(error2 < INFINITY)) {
        s->h *= 100;
        error2 = attempt_explicit(s);
    }
    for (int stage = END; IS_NAN(error2) && stage > 0; stage--)
        for (int i = N(s) - 1; i >= 0; i--)
            undefined = IS_NAN(s->k[stage][i]) ? i : undefined;
    double y = s->y[culprit], growth = s->k[0][culprit] / (s->form[culprit] == EXPONENTIAL ? 1 : y);
    if (growth * fabs(s->t) > 1e6)
        return stop_run(s, BLOW_UP, culprit);
    if (undefined >= 0)
        return stop_run(s, NOT_A_NUMBER, undefined);
    return stop_run(s, is_biomass(s, culprit) && growth * fabs(s->t) < -1e6 ? NEGATIVE : STEP_TOO_SMALL, culprit);
}

static double first_step(Run *s, double span)
{
    double size = 0, speed = 0;
    s->stiff_step = 0;
    choose_coordinates(s);
    EACH_STATE(i) {
        double weight = 1 / (s->floor[i] + s->relative[i] * fabs(s->u[i]));
        size = larger(size, fabs(s->u[i]) * weight);
        speed = larger(speed, fabs(s->k[0][i]) * weight);
    }
    return smaller(1e-3 * span, larger(0.01 * larger(size, 1) / speed, 1e-12 * fabs(s->t)));
}

/* The error of the step, raised where it would make a biomass negative or outrun a guard. */
static double attempt(Run *s)
{
    s->has_dense = 0;
    choose_coordinates(s);
    double error2 = s->stiff_step ? attempt_stiff(s) : attempt_explicit(s);
    if (!(error2 <= 1))
        return error2;
    EACH_STATE(i)
        if (is_biomass(s, i) && s->form[i] == LINEAR && s->next[i] <= -s->floor[i])
            return 1e4;
    for (int g = 0; g < GUARDS(s); g++) {
        if (MODEL(s)->switch_kind[g] & TIMED && s->h > 1e-9 * fabs(s->t)) {
            double hull[SAMPLES];
            guard_hull(s, g, hull);
            double roughness = guard_roughness(hull);
            error2 = larger(roughness * roughness, error2);
        }
    }
    return error2;
}

/* Whether the true branches would have given the same step. So it is when a run rests on a kink, where
 * round-off alone decides the side. */
static int switch_is_harmless(Run *s)
{
    double *pinned = s->outside, *free_slope = s->drift;
    int harmless = 1;
    copy(pinned, s->mode, GUARDS(s));
    fill(s->mode, NAN, GUARDS(s));
    MODEL(s)->choose(s->t + s->h, states_at(s, s->next), s->c, s->mode);
    slope(s, s->t + s->h, s->next, free_slope, NULL);
    EACH_STATE(i)
        harmless &= fabs(free_slope[i] - s->k[END][i]) * s->h * error_weight(s, i) < 1;
    copy(s->mode, pinned, GUARDS(s));
    return harmless;
}

static int cut_at_switch(Run *s)
{
    s->theta = locate_switch(s);
    s->stalls = s->crossed >= 0 && s->theta * s->h < 1e-6 * s->wanted_h ? s->stalls + 1 : 0;
    if (s->stalls > 3 && !(MODEL(s)->switch_kind[s->crossed] & TRIGGER) && switch_is_harmless(s)) {
        s->theta = 1;
        s->stalls = 0;
    } else if (s->stalls > 3 && !(MODEL(s)->switch_kind[s->crossed] & JUMP)) {
        s->wanted_h /= 2;
    }
    s->progress.switches += s->crossed >= 0;
    return s->stalls > MOST_STALLS ? stop_run(s, CHATTER, s->crossed) : RUNNING;
}

static void hold_contest(Run *s)
{
    Contest *contest = &s->contest;
    int hopeless = contest->on_trial && s->wanted_h < 0.6 * contest->target_h;
    if (s->accuracy.method == AUTOMATIC && (--contest->steps_left < 0 || hopeless))
        s->wanted_h = contest_decide(contest, s->wanted_h);
    s->stiff_step = contest->stiff;
}

int run_step(Run *s, double stop)
{
    if (run_settle(s) != RUNNING || check_start(s) != RUNNING)
        return s->progress.status;
    stop = is_due(stop, s->next_event) ? stop : s->next_event;
    if (s->wanted_h == 0)
        s->wanted_h = first_step(s, stop - s->t);
    for (int retried = 0;; retried = 1) {
        if (s->progress.steps + s->progress.rejected >= s->accuracy.max_steps)
            return stop_run(s, TOO_MANY_STEPS, 0);
        hold_contest(s);
        s->wanted_h = smaller(s->wanted_h, s->accuracy.max_step);
        int lands = s->t + 1.001 * s->wanted_h >= stop;
        s->h = (lands ? stop : s->t + s->wanted_h) - s->t;
        double error2 = attempt(s), factor = step_factor(error2, s->stiff_step);
        if (error2 <= 1) {
            if (cut_at_switch(s) != RUNNING)
                return s->progress.status;
            if (s->stalls <= 3 && (!lands || factor < 1))
                s->wanted_h = s->h * (retried || s->crossed >= 0 ? smaller(factor, 1) : factor);
            s->progress.t = lands && s->theta == 1 ? stop : s->t + s->theta * s->h;
            s->progress.steps++;
            s->progress.stiff_steps += s->stiff_step;
            s->pending = 1;
            if (s->wanted_h > 4 * DBL_EPSILON * fabs(s->t) || lands)
                return RUNNING;
            return diagnose(s, error2);
        }
        s->progress.rejected++;
        s->wanted_h = s->h * factor;
        if (s->wanted_h <= larger(4 * DBL_EPSILON * fabs(s->t), 1e-300) && !s->contest.on_trial)
            return diagnose(s, error2);
    }
}
