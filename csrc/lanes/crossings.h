/* Signs and pulses in lanes. What cannot be settled here cheaply is refused, and in the end left to a single run. */
#pragma once
#include "lanes/group.h"
#include "methods/step_control.h"

/* Apart, as its bounds are long, and slow to optimise within the step loop. */
OUT_OF_LINE real coarseness_of(const Stepper *s)
{
    real coarseness;
    model_coarseness(s->t, s->y, s->c, s->mode, s->h, &coarseness);
    return coarseness;
}

/* Halves the step of each lane until it cannot pass over a pulse in time. */
INLINE void clear_pulses(Stepper *s)
{
    for (mask coarse = s->busy; HAS_PULSES;) {
        coarse &= coarseness_of(s) > 1.0;
        mask lost = coarse & ~(s->h > FINEST_PULSE * FABS(s->t) + NEAR_ZERO);
        s->refusals = WHEN(lost, INFINITY, s->refusals);
        coarse &= ~lost;
        if (!ANY(coarse))
            return;
        s->h = WHEN(coarse, 0.5 * s->h, s->h);
        s->wanted_h = WHEN(coarse, s->h, s->wanted_h);
    }
}

/* Of the lanes in which a state has `fallen` below 0, those in which its slope at 0 would not take it there.
 * Where that is harmless, the state is put back instead. */
static __attribute__((noinline)) mask false_falls(Stepper *s, mask fallen, real *factor)
{
    real at_zero[STATES], slopes[STATES];
    mask falls[STATES], refused = {0};
    EACH_STATE(i) {
        falls[i] = STATE_KIND[i] != PER_CAPITA ? fallen & (s->lowest[i] < 0.0) & (s->u[i] >= 0.0) : (mask){0};
        at_zero[i] = WHEN(falls[i], 0.0, s->next[i]);
    }
    slope(s, s->t + s->h, at_zero, slopes, NULL);
    mask lifted = {0};
    EACH_STATE(i) {
        mask is_false = falls[i] & ~(slopes[i] * s->h < REAL_FALL_SHARE * s->lowest[i]);
        mask lifts = is_false & may_lift(s->u[i], s->lowest[i], slopes[i], FABS(s->t) + s->h, s->floor[i]);
        *factor = WHEN(is_false & ~lifts, smaller(retreat(s->u[i], s->lowest[i]), *factor), *factor);
        s->next[i] = WHEN(lifts, larger(s->next[i], REAL(0.0)), s->next[i]);
        refused |= is_false & ~lifts;
        lifted |= lifts;
    }
    if (ANY(lifted)) {
        real y[STATES], rate[STATES];
        states_at(s, s->next, y);
        model_rates(s->t + s->h, y, s->c, s->mode, rate);
        EACH_STATE(i)
            s->end_rate[i] = WHEN(lifted, rate[i], s->end_rate[i]);
    }
    return refused;
}

/* Of the `accurate` lanes, those whose step has passed a fence, or taken a state below 0 wrongly.
 * Lowers their `factor`, by which the step is to be scaled. */
INLINE mask refused_crossings(Stepper *s, mask accurate, real *factor)
{
    mask fallen = {0}, passed = s->dipped;
    EACH_STATE(i)
        if (STATE_KIND[i] != PER_CAPITA)
            fallen |= (s->lowest[i] < 0.0) & (s->u[i] >= 0.0);
    EACH_FENCE(f)
        passed |= fence_is_passed(FENCE_KIND[f], s->fence[0][f], s->fence[1][f]);
    if (!ANY((fallen | passed) & accurate))
        return (mask){0};
    *factor = WHEN(s->dipped & accurate, smaller(retreat(REAL(1.0), REAL(-1.0)), *factor), *factor);
    EACH_FENCE(f) {
        mask own = accurate & fence_is_passed(FENCE_KIND[f], s->fence[0][f], s->fence[1][f]);
        *factor = WHEN(own, smaller(retreat(s->fence[0][f], s->fence[1][f]), *factor), *factor);
    }
    fallen &= accurate & ~passed;
    return (passed & accurate) | (ANY(fallen) ? false_falls(s, fallen, factor) : (mask){0});
}
