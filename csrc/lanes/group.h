/* A group: one vector of runs, as the Stepper of methods/stepper.h. */
#pragma once
#ifndef STIFF_LANES
#error "only an engine includes this, after defining STIFF_LANES as 0 or 1"
#endif
#include "lanes/engine.h"
#include "methods/rare_species.h"
#include "methods/signs.h"
#include "methods/tableaus.h"

#define STATE_COUNT(s) STATES
#define TIMED_RATES DEPENDS_ON_TIME
#define EACH_STATE(i) UNROLL_IF_SMALL for (int i = 0; i < STATES; i++)
/* A pole in time alone needs no fence here, as clear_pulses gives up on it. */
#define EACH_FENCE(f) UNROLL_IF_SMALL for (int f = 0; f < STATE_FENCES; f++)
#define EACH_GUARD(g) UNROLL_IF_SMALL for (int g = 0; g < SWITCHES; g++)

/* All groups must run the same instructions: copies of a formula may have their operations fused differently. So the
 * compiler is not told how many there are. */
INLINE int group_count(void)
{
    int count = GROUPS;
    if (GROUPS > 1)
        __asm__("" : "+r"(count));
    if (count < 1)
        __builtin_unreachable();
    return count;
}
#define EACH_GROUP_NUMBER(g) for (int g = 0, count_ = group_count(); g < count_; g++)

/* A run that has aimed at a switch this many times in a row, for almost no gain, is left to the single-run integrator,
 * which can tell resting on a kink from chatter. */
enum { MOST_AIMS = 40 };

typedef struct {
    /* `rounding` is what h has gained so that t + h is exact. */
    real t, h, rounding;
    real y[STATES], shortfall[STATES], rate[STATES], end_rate[STATES];
    real c[LANE_CONSTANTS + 1 + PATTERN_DOUBLES / LANES], mode[MODES + 1], guard[SAMPLES][SWITCHES + 1];
    /* The fences at the step's start and end, the least of each state at its samples, and the lanes in which a
     * fence was passed at one before the end. */
    real fence[2][FENCES + 1], lowest[STATES];
    mask dipped;
    real u[STATES], next[STATES], trial[STATES], k[STAGES][STATES], floor[STATES], relative[STATES];
    /* The stiff method only. `rare` lanes move as y * exp(u). */
    mask rare[STATES];
    int any_rare[STATES];
    real jacobian[JACOBIAN_ROWS * (STATES + 1)], drift[STATES];
    /* wanted_h is the step that the error allows, and aim a shorter one that lands on a switch. */
    real wanted_h, aim;
    /* Aims in a row that gained almost nothing, steps tried, those refused for a sign, and the most that the step
     * may next grow by. */
    real aims, steps, refusals, ceiling;
    /* The run goes back to the scheduler when steps_left runs out, or wanted_h falls below hopeless_h. A stiff step
     * below paying_h brings that forward. */
    real steps_left, hopeless_h, paying_h;
    mask busy;
    /* For stops.h, events.h and window.h. */
    real stop, nudge, gap, event[EVENTS + 1][EVENT_FIELDS], summary[SUMMARY_ROWS][COLUMNS + 1];
    real dense[DOP853_DENSE_TERMS][WINDOW && !STIFF_LANES ? STATES : 1];
} Stepper;

/* The coordinates at a share of the step that was just tried. Each engine defines it. */
INLINE void interpolate(const Stepper *s, real share, real *u);

/* Leaves these runs to the single-run integrator. */
INLINE void give_up(Stepper *s, mask lanes)
{
    s->refusals = WHEN(lanes, INFINITY, s->refusals);
    s->steps_left = WHEN(lanes, 0.0, s->steps_left);
}

INLINE void choose_modes(Stepper *s, mask lanes)
{
    EACH_GUARD(g)
        s->mode[g] = WHEN(lanes, NAN, s->mode[g]);
    model_choose(s->t, s->y, s->c, s->mode);
    model_pin_rows(s->mode);
}

INLINE mask is_overdrawn(const Stepper *s, real t, const real *y)
{
    real fences[FENCES + 1];
    mask overdrawn = {0};
    if (BUDGETS == 0)
        return overdrawn;
    model_fences(t, y, s->c, s->mode, fences);
    for (int budget = 0; budget < BUDGETS; budget++)
        overdrawn |= fences[budget] < -FENCE_TOLERANCE;
    return overdrawn;
}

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

#if !ROLLED
INLINE void model_rates_and_fences(real t, const real *y, const real *c, const real *m, real *rate, real *fences)
{
    model_fences(t, y, c, m, fences);
    model_rates(t, y, c, m, rate);
}
#endif

INLINE void note_sample(Stepper *s, const real *y, const real *values, int is_end)
{
    EACH_STATE(i)
        if (STATE_KIND[i] != PER_CAPITA)
            s->lowest[i] = smaller(y[i], s->lowest[i]);
    EACH_FENCE(f) {
        if (is_end)
            s->fence[1][f] = values[f];
        else
            s->dipped |= fence_is_dipped(FENCE_KIND[f], s->fence[0][f], values[f]);
    }
}

INLINE void slope(Stepper *s, real t, const real *u, real *out, real *guard)
{
    real y[STATES], rate[STATES], fences[FENCES + 1];
    states_at(s, u, y);
    if (guard)
        model_guards(t, y, s->c, s->mode, guard);
    if (!out)
        return;
    if (guard) {
        model_rates_and_fences(t, y, s->c, s->mode, rate, fences);
        note_sample(s, y, fences, out == s->k[END]);
    } else {
        model_rates(t, y, s->c, s->mode, rate);
    }
    EACH_STATE(i) {
        out[i] = rate_to_slope(s, i, y[i], rate[i]);
        if (out == s->k[END])
            s->end_rate[i] = rate[i];
    }
}
