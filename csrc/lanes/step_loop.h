/* Steps a few vectors of runs by one method, each run with its own step size. */
#include "lanes/switches.h"
#include "lanes/engine.h"
#include "sweeps/queue.h"

enum { MOST_AIMS = 40 };

static void load(void *groups, int slot, const Runner *runner, const Sweep *job)
{
    Stepper *s = (Stepper *)groups + slot / LANES;
    int lane = slot % LANES;
    s->t[lane] = runner->t;
    s->wanted_h[lane] = runner->h;
    s->aim[lane] = INFINITY;
    s->aims[lane] = 0;
    s->ceiling[lane] = 6;
    s->steps[lane] = runner->steps;
    s->steps_left[lane] = runner->contest.steps_left;
    s->hopeless_h[lane] = runner->contest.on_trial ? 0.6 * runner->contest.target_h : 0;
    s->busy[lane] = -1;
    for (int i = 0; i < EQUATION_CONSTANTS; i++)
        s->c[i][lane] = runner->c[i];
    for (int i = 0; i < STATES; i++) {
        double y = runner->y[i], shortfall = runner->shortfall[i];
        if (!STIFF_LANES && shortfall != 0) {
            double size = log(y) - shortfall;
            shortfall = SHORTFALL_UNIT * ceil(fmax(0, log(TINY) - size) / SHORTFALL_UNIT);
            y = exp(size + shortfall);
        }
        s->y[i][lane] = y;
        s->shortfall[i][lane] = shortfall;
        s->floor[i][lane] = STATE_KIND[i] == PER_CAPITA ? DBL_MIN : job->accuracy.atol[i];
        s->relative[i][lane] = job->accuracy.rtol;
    }
}

static void unload(void *groups, int slot, Runner *runner)
{
    Stepper *s = (Stepper *)groups + slot / LANES;
    int lane = slot % LANES;
    runner->t = s->t[lane];
    runner->h = s->wanted_h[lane];
    runner->steps = s->steps[lane];
    runner->in_trouble = s->aims[lane] > MOST_AIMS;
    s->busy[lane] = 0;
    for (int i = 0; i < STATES; i++) {
        runner->y[i] = s->y[i][lane];
        runner->shortfall[i] = s->shortfall[i][lane];
    }
}

/* Gives newly loaded lanes their modes, rates and guards. */
static void wake(Stepper *s, unsigned lanes)
{
    mask fresh = {0};
    real rate[STATES], guard[SWITCHES + 1];
    for (int lane = 0; lane < LANES; lane++)
        fresh[lane] = lanes >> lane & 1 ? -1 : 0;
    EACH_GUARD(g)
        s->mode[g] = WHEN(fresh, NAN, s->mode[g]);
    model_choose(s->t, s->y, s->c, s->mode);
    model_rates(s->t, s->y, s->c, s->mode, rate);
    model_guards(s->t, s->y, s->c, s->mode, guard);
    EACH_STATE(i)
        s->rate[i] = WHEN(fresh, rate[i], s->rate[i]);
    EACH_GUARD(g)
        s->guard[0][g] = WHEN(fresh, guard[g], s->guard[0][g]);
}

INLINE void begin_step(Stepper *s, const Sweep *job)
{
    s->h = smaller(smaller(s->wanted_h, s->aim), job->until - s->t);
    EACH_STATE(i) {
        s->u[i] = s->y[i];
        if (STIFF_LANES && STATE_KIND[i] == PER_CAPITA) {
            double rtol = job->accuracy.rtol, scarce = 100 * job->accuracy.atol[i] / rtol;
            mask fast = (s->y[i] < scarce) & (FABS(s->rate[i]) * s->h > 0.02);
            s->rare[i] = (s->y[i] > 0.0) & (fast | (s->y[i] < 1e50 * TINY) | (s->shortfall[i] != 0.0));
            s->any_rare[i] = ANY(s->rare[i]);
            s->u[i] = WHEN(s->rare[i], 0.0, s->y[i]);
            s->floor[i] = WHEN(s->rare[i], rtol, DBL_MIN);
            s->relative[i] = WHEN(s->rare[i], 0.0, rtol);
        }
        s->k[0][i] = rate_to_slope(s, i, s->y[i], s->rate[i]);
    }
}

/* The explicit method has no exponentials: it shifts a vanishing species by whole powers instead. */
static void shift_shortfalls(Stepper *s, int i)
{
    mask sinks = (s->y[i] < TINY) & (s->y[i] > 0.0), rises = (s->shortfall[i] > 0.0) & (s->y[i] > 1e50 * TINY);
    s->y[i] *= WHEN(sinks, exp(SHORTFALL_UNIT), WHEN(rises, exp(-SHORTFALL_UNIT), 1.0));
    s->shortfall[i] += WHEN(sinks, (double)SHORTFALL_UNIT, WHEN(rises, (double)-SHORTFALL_UNIT, 0.0));
}

INLINE void keep_step(Stepper *s, mask kept)
{
    real y[STATES];
    states_at(s, s->next, y);
    EACH_STATE(i) {
        if (STIFF_LANES && STATE_KIND[i] == PER_CAPITA && s->any_rare[i]) {
            real owed = applied_exponent(s->y[i], s->next[i], s->shortfall[i]) - (s->next[i] - s->shortfall[i]);
            s->shortfall[i] = WHEN(kept & s->rare[i], owed, s->shortfall[i]);
        }
        s->y[i] = WHEN(kept, STATE_KIND[i] == SUPPLIED ? larger(y[i], REAL(0.0)) : y[i], s->y[i]);
        s->rate[i] = WHEN(kept, s->end_rate[i], s->rate[i]);
        if (!STIFF_LANES && STATE_KIND[i] == PER_CAPITA && ANY((s->y[i] < TINY) | (s->shortfall[i] > 0.0)))
            shift_shortfalls(s, i);
    }
    EACH_GUARD(g)
        s->guard[0][g] = WHEN(kept, s->guard[SAMPLES - 1][g], s->guard[0][g]);
}

/* Returns the lanes that need the scheduler. `slack` is how far past a switch to aim, in wanted steps. */
INLINE unsigned end_step(Stepper *s, real error2, real theta, double slack, const Sweep *job)
{
    real margin = slack * s->wanted_h, overrun = (1.0 - theta) * s->h;
    EACH_STATE(i) {
        if (STATE_KIND[i] <= SUPPLIED) {
            mask negative = s->next[i] <= -s->floor[i];
            error2 = WHEN(STIFF_LANES && STATE_KIND[i] == PER_CAPITA ? negative & ~s->rare[i] : negative, 1e4, error2);
        }
    }
    mask accurate = (error2 <= 1.0) & s->busy, late = accurate & (overrun > 2.0 * margin);
    mask kept = accurate & ~late, landed = kept & (theta <= 1.0), shortened = s->h < s->wanted_h;
    if (ANY(landed))
        change_modes(s, landed, overrun);
    keep_step(s, kept);

    real factor = smaller(step_factor(error2, STIFF_LANES), s->ceiling);
    s->ceiling = WHEN(accurate, 6.0, 1.0);
    s->wanted_h = WHEN(accurate & shortened, s->wanted_h, smaller(s->h * factor, REAL(job->accuracy.max_step)));
    s->aims = WHEN(kept & ~shortened, 0.0, s->aims + WHEN(late & (theta < 0.01), 1.0, 0.0));
    s->aim = WHEN(late, theta * s->h + margin, INFINITY);
    s->t = WHEN(kept, WHEN(s->h >= job->until - s->t, job->until, s->t + s->h), s->t);
    s->steps += 1.0;
    s->steps_left -= 1.0;

    mask stuck = ~(s->wanted_h > 1e-13 * s->t + 1e-200) | (s->steps > (double)job->accuracy.max_steps);
    mask lost = s->wanted_h < s->hopeless_h;
    s->aims = WHEN(stuck & ~lost, MOST_AIMS + 1.0, s->aims);
    return lanes_in(s->busy & ((s->t >= job->until) | (s->steps_left <= 0.0) | lost | (s->aims > (double)MOST_AIMS)));
}

#define EACH_GROUP(s) UNROLL for (Stepper *s = group; s < group + GROUPS; s++)

static unsigned advance(void *groups, unsigned fresh, const Sweep *job)
{
    Stepper *restrict group = groups;
    double slack = STIFF_LANES ? 0.5 * sqrt(job->accuracy.rtol) : 0.5 * cbrt(job->accuracy.rtol);
    /* Whole pulses in time could hide within that slack. */
    EACH_GUARD(g)
        slack = SWITCH_KIND[g] & TIMED ? 1e-8 : slack;
    unsigned waiting = 0;
    for (int g = 0; g < GROUPS; g++)
        if (fresh >> g * LANES & ((1u << LANES) - 1))
            wake(group + g, fresh >> g * LANES);
    while (!waiting && !sweep_cancelled(job)) {
        real error2[GROUPS], theta[GROUPS];
        EACH_GROUP(s)
            begin_step(s, job);
#if STIFF_LANES
        real inverse_h[GROUPS];
        EACH_GROUP(s)
            factor(s, inverse_h[s - group] = 1.0 / s->h);
        UNROLL
        for (int stage = 0; stage < RODAS_STAGES; stage++)
            EACH_GROUP(s)
                rodas_stage(s, stage, inverse_h[s - group]);
        EACH_GROUP(s) {
            real whole = rodas_finish(s), lasting = rodas_lasting_error(s, inverse_h[s - group]);
            error2[s - group] = WHEN(s->h >= job->until - s->t, whole, larger(lasting, 1e-4 * whole));
            if (SWITCHES > 0)
                rodas_sample_guards(s);
        }
#else
        UNROLL
        for (int stage = 1; stage <= END; stage++)
            EACH_GROUP(s)
                dop853_stage(s, stage);
        EACH_GROUP(s) {
            real strain;
            error2[s - group] = dop853_error(s, &strain);
            s->steps_left -= WHEN(strain > STRAINED, (double)STRAINED_HASTE, 0.0);
        }
#endif
        first_switches(group, error2, theta);
        UNROLL
        for (int g = 0; g < GROUPS; g++)
            waiting |= end_step(group + g, error2[g], theta[g], slack, job) << g * LANES;
    }
    return waiting;
}

#if STIFF_LANES
const Engine stiff_engine = {GROUPS * sizeof(Stepper), load, unload, advance};
#else
const Engine explicit_engine = {GROUPS * sizeof(Stepper), load, unload, advance};
#endif
