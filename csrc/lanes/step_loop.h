/* The step loop that both engines share. Each run has its own step size. An engine includes this once, and
 * defines `attempt` and `interpolate`. */
#pragma once
#include "lanes/crossings.h"
#include "lanes/jumps.h"
#include "lanes/stops.h"
#include "lanes/switches.h"
#include "lanes/window.h"
#include "sweeps/queue.h"

/* Tries a step in every lane of every group, and gives the squared errors in units of the tolerance. */
INLINE void attempt(Stepper *group, real error2[GROUPS], const Sweep *job);

/* Loops over the array named `group`. */
#define EACH_GROUP(s) for (Stepper *s = group, *end_ = s + group_count(); s != end_; s++)

/* A switch starts a transient, which would reject the next step unless that were cut to this share. */
static const double AFTER_SWITCH = 0.7;
/* Explicit steps that are this much shorter are rejected so much less often that a run takes no more of them. */
static const double EXPLICIT_CAUTION = 0.92;
/* A stiff step that does not pay counts for this many, so that a run that stirs again soon tries the other method. */
static const double UNPAID_STEP_COUNT = 8;
/* A switch met within this share of a step gains almost nothing. */
static const double STALLED_AIM = 0.01;
/* A run is left to the single-run integrator if its step falls to this share of t, or to this size at t = 0. */
static const double STUCK_SHARE = 1e-13, STUCK_STEP = 1e-200;
/* A species has only a relative tolerance. This keeps the weight of an absent one finite, even times a long step. */
static const double SPECIES_FLOOR = 1e-250;
/* A step aims at this share of the overrun that is allowed, so that it may miss by as much either way. */
static const double AIM_SHARE = 0.5;
/* The slack where a guard moves with time itself, as whole pulses could hide within a wider one. */
static const double TIMED_SLACK = 1e-8;
/* But no step can be aimed more finely than this share of t. */
static const double LEAST_MARGIN = 2 * DBL_EPSILON;

static void load(void *groups, int slot, const SweepRun *run, const Sweep *job)
{
    Stepper *s = (Stepper *)groups + slot / LANES;
    int lane = slot % LANES;
    s->t[lane] = run->t;
    s->wanted_h[lane] = run->h;
    s->aim[lane] = INFINITY;
    s->aims[lane] = 0;
    s->ceiling[lane] = MOST_GROWTH;
    s->steps[lane] = run->steps;
    s->refusals[lane] = run->refusals;
    s->steps_left[lane] = run->choice.steps_left;
    s->hopeless_h[lane] = run->choice.on_trial ? HOPELESS_SHARE * run->choice.target_h : 0;
    s->paying_h[lane] = run->choice.on_trial ? 0 : run->choice.paying_h;
    s->busy[lane] = -1;
    s->nudge[lane] = 0;
    s->gap[lane] = run->h;
    load_events(s, lane, run);
    load_window(s, lane, run);
    for (int i = 0; i < LANE_CONSTANTS; i++)
        s->c[i][lane] = run->c[i];
#if ROLLED
    widen_pattern(s->c, run->c);
#endif
    for (int i = 0; i < STATES; i++) {
        double y = run->y[i], shortfall = run->shortfall[i];
        if (!STIFF_LANES && shortfall != 0) {
            double size = log(y) - shortfall;
            shortfall = SHORTFALL_UNIT * ceil(fmax(0, log(TINY) - size) / SHORTFALL_UNIT);
            y = exp(size + shortfall);
        }
        s->y[i][lane] = y;
        s->shortfall[i][lane] = shortfall;
        s->floor[i][lane] = STATE_KIND[i] == PER_CAPITA ? SPECIES_FLOOR : job->accuracy.atol[i];
        s->relative[i][lane] = job->accuracy.rtol;
    }
}

static void unload(void *groups, int slot, SweepRun *run)
{
    Stepper *s = (Stepper *)groups + slot / LANES;
    int lane = slot % LANES;
    run->t = s->t[lane];
    run->h = s->wanted_h[lane];
    run->steps = s->steps[lane];
    run->refusals = s->refusals[lane];
    run->in_trouble = s->aims[lane] > MOST_AIMS;
    s->busy[lane] = 0;
    unload_events(s, lane, run);
    unload_window(s, lane, run);
    for (int i = 0; i < STATES; i++) {
        run->y[i] = s->y[i][lane];
        run->shortfall[i] = s->shortfall[i][lane];
    }
}

static void wake(Stepper *s, unsigned lanes, const Sweep *job)
{
    mask fresh = {0};
    for (int lane = 0; lane < LANES; lane++)
        fresh[lane] = lanes >> lane & 1 ? -1 : 0;
    arrive(s, fresh, job);
}

INLINE void begin_step(Stepper *s, const Sweep *job)
{
    s->h = smaller(smaller(s->wanted_h, s->aim), next_stop(s, job) - s->t);
    clear_pulses(s);
    if (job->start != 0) {
        /* A late start has a coarse clock. A step that it cannot record would make it drift from the states. */
        real recorded = (s->t + s->h) - s->t;
        s->rounding = WHEN(recorded > 0.0, recorded - s->h, 0.0);
        s->h += s->rounding;
    }
    model_fences(s->t, s->y, s->c, s->mode, s->fence[0]);
    s->dipped = (mask){0};
    EACH_STATE(i) {
        s->lowest[i] = REAL(INFINITY);
        s->u[i] = s->y[i];
        if (STIFF_LANES && STATE_KIND[i] == PER_CAPITA) {
            double rtol = job->accuracy.rtol, scarce = SCARCE * job->accuracy.atol[i] / rtol;
            mask fast = (s->y[i] < scarce) & (FABS(s->rate[i]) * s->h > FAST_FOR_STIFF);
            s->rare[i] = (s->y[i] > 0.0) & (fast | (s->y[i] < TINY_HEADROOM * TINY) | (s->shortfall[i] != 0.0));
            s->any_rare[i] = ANY(s->rare[i]);
            s->u[i] = WHEN(s->rare[i], 0.0, s->y[i]);
            s->floor[i] = WHEN(s->rare[i], rtol + DBL_EPSILON * s->shortfall[i], SPECIES_FLOOR);
            s->relative[i] = WHEN(s->rare[i], EXPONENT_ROUND_OFF, rtol);
        }
        s->k[0][i] = rate_to_slope(s, i, s->y[i], s->rate[i]);
    }
}

/* The explicit method has no exponentials: it shifts a vanishing species by whole powers instead. */
static void shift_shortfalls(Stepper *s, int i)
{
    mask sinks = (s->y[i] < TINY) & (s->y[i] > 0.0);
    mask rises = (s->shortfall[i] > 0.0) & (s->y[i] > TINY_HEADROOM * TINY);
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
    real margin = slack * s->wanted_h, overrun = (1.0 - theta) * s->h, asked_h = s->h;
    real stop = next_stop(s, job), share = REAL(1.0);
    mask cut = CUTS_STEPS ? passes_exact_switch(s, &margin, slack, LEAST_MARGIN * FABS(s->t), job) : (mask){0};
    if (job->start != 0) {
        margin = larger(margin, LEAST_MARGIN * FABS(s->t));
        asked_h -= s->rounding;
    }
    EACH_STATE(i) {
        if (STATE_KIND[i] <= SUPPLIED) {
            mask negative = s->next[i] <= -s->floor[i];
            if (STIFF_LANES && STATE_KIND[i] == PER_CAPITA)
                negative &= ~s->rare[i];
            error2 = WHEN(negative, NEGATIVE_BIOMASS_ERROR2, error2);
        }
    }
    real factor = step_factor(error2, STIFF_LANES);
    factor = smaller(factor, s->ceiling) * (STIFF_LANES ? 1 : EXPLICIT_CAUTION);
    mask accurate = (error2 <= 1.0) & s->busy, late = accurate & (overrun > 2.0 * margin);
    mask refused = refused_crossings(s, accurate & ~late, &factor);
    accurate &= ~refused;
    mask kept = accurate & ~late, landed = kept & (theta <= 1.0), shortened = asked_h < s->wanted_h;
    cut &= kept;
    if (CUTS_STEPS && ANY(cut))
        share = WHEN(cut, crossing_share(s, cut, theta, job), 1.0);
    if (WINDOW)
        add_to_window(s, kept, share, job);
    else if (ANY(landed & ~cut))
        change_modes(s, landed & ~cut, overrun);
    if (CUTS_STEPS && ANY(cut))
        cut_step(s, cut, share);
    keep_step(s, kept);

    s->ceiling = WHEN(accurate, MOST_GROWTH, 1.0);
    s->wanted_h = WHEN(accurate & shortened, s->wanted_h, smaller(s->h * factor, REAL(job->accuracy.max_step)));
    s->wanted_h = WHEN(landed, AFTER_SWITCH * s->wanted_h, s->wanted_h);
    mask stalled = (late | cut) & (theta < STALLED_AIM);
    s->aims = WHEN(kept & ~shortened & ~stalled, 0.0, s->aims + WHEN(stalled, 1.0, 0.0));
    s->aim = WHEN(late, theta * s->h + margin, INFINITY);
    s->t = WHEN(kept, WHEN(share * s->h >= stop - s->t, stop, s->t + share * s->h), s->t);
    mask stopped = HAS_STOPS ? kept & (s->t >= stop) : (mask){0};
    s->aims = WHEN(stopped, 0.0, s->aims);
    if ((CUTS_STEPS || HAS_STOPS) && ANY(cut | stopped)) {
        s->aims += WHEN(cut & (share * s->h < STALLED_CUT * s->wanted_h), AIMS_IN_A_STALL, 0.0);
        arrive(s, cut | stopped, job);
    }
    s->steps += 1.0;
    s->refusals += WHEN(refused | IS_NAN(error2), 1.0, 0.0);
    s->steps_left -= STIFF_LANES ? WHEN(WHEN(kept, s->h, 0.0) < s->paying_h, UNPAID_STEP_COUNT, 1.0) : REAL(1.0);

    mask stuck = ~(s->wanted_h > STUCK_SHARE * FABS(s->t) + STUCK_STEP) | (s->steps > (double)job->accuracy.max_steps);
    mask lost = s->wanted_h < s->hopeless_h;
    s->aims = WHEN(stuck & ~lost, MOST_AIMS + 1.0, s->aims);
    return lanes_in(s->busy & ((s->t >= job->until) | (s->steps_left <= 0.0) | lost | (s->aims > (double)MOST_AIMS)));
}

/* How far past a switch to aim, in wanted steps. The overrun leaves an error of its square, or of its cube where
 * change_modes corrects it, and that must be within rtol. */
INLINE double switch_slack(double rtol)
{
    EACH_GUARD(g)
        if (SWITCH_KIND[g] & TIMED && SWITCH_WATCH[g] != WATCH_FORESEEN)
            return TIMED_SLACK;
    return AIM_SHARE * (STIFF_LANES ? sqrt(rtol) : cbrt(rtol));
}

static unsigned advance(void *groups, unsigned fresh, const Sweep *job)
{
    Stepper *restrict group = groups;
    double slack = switch_slack(job->accuracy.rtol);
    unsigned waiting = 0;
    EACH_GROUP_NUMBER(g)
        if (fresh >> g * LANES & ((1u << LANES) - 1))
            wake(group + g, fresh >> g * LANES, job);
    while (!waiting && !sweep_cancelled(job)) {
        real error2[GROUPS], theta[GROUPS];
        EACH_GROUP(s)
            begin_step(s, job);
        attempt(group, error2, job);
        first_switches(group, error2, theta);
        EACH_GROUP_NUMBER(g)
            waiting |= end_step(group + g, error2[g], theta[g], slack, job) << g * LANES;
    }
    return waiting;
}
