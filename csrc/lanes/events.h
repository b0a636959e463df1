/* Events in lanes, by the rules of integrate/events.c. A run whose event is in doubt is left to that. */
#pragma once
#include "lanes/group.h"
#include "methods/timetable.h"

#define EACH_EVENT(e) for (int e = 0; e < EVENTS; e++)

INLINE void load_events(Stepper *s, int lane, const SweepRun *run)
{
    EACH_EVENT(e)
        for (int field = 0; field < EVENT_FIELDS; field++)
            s->event[e][field][lane] = run->event[e][field];
}

INLINE void unload_events(const Stepper *s, int lane, SweepRun *run)
{
    EACH_EVENT(e)
        for (int field = 0; field < EVENT_FIELDS; field++)
            run->event[e][field] = s->event[e][field][lane];
}

/* Whether `when` has come by `now`, but for round-off. */
INLINE mask has_come(real when, real now)
{
    return when <= now + SAME_INSTANT * FABS(now);
}

INLINE real event_time(const real *event)
{
    real first = event[EVENT_FIRST_TIME], passed = event[EVENT_PASSED];
    return IF_EQUAL(passed, 0.0, first, first + passed * event[EVENT_PERIOD]);
}

/* Changes the states of the `due` lanes, and returns those in which that cannot be. */
INLINE mask change_states(Stepper *s, int event, mask due)
{
    real next[STATES];
    mask impossible = {0};
    EACH_STATE(i)
        next[i] = s->y[i];
    model_fire(event, s->t, s->y, s->c, next);
    EACH_STATE(i) {
        impossible |= ~(FABS(next[i]) < HUGE_STATE);
        if (STATE_KIND[i] != PLAIN)
            impossible |= (next[i] < 0.0) & (next[i] != s->y[i]);
        mask is_fresh = (next[i] == 0.0) | (next[i] > FRESH_STOCK_FACTOR * s->y[i]);
        s->shortfall[i] = WHEN(due & is_fresh, 0.0, s->shortfall[i]);
        s->y[i] = WHEN(due, next[i], s->y[i]);
    }
    choose_modes(s, due);
    return due & (impossible | is_overdrawn(s, s->t, s->y));
}

/* Fires what is due in these lanes, whose modes are true. Each takes its events in the order declared. */
INLINE void fire_events(Stepper *s, mask lanes, const Sweep *job)
{
    for (real fired = REAL(0.0);;) {
        real holds[EVENTS + 1];
        mask due = {0};
        int first = 0;
        model_triggers(s->t, s->y, s->c, s->mode, holds);
        EACH_EVENT(e)
            s->event[e][EVENT_HELD] = WHEN(lanes, s->event[e][EVENT_HELD] * holds[e], s->event[e][EVENT_HELD]);
        for (; first < EVENTS; first++) {
            due = lanes & (has_come(event_time(s->event[first]), s->t) | (holds[first] > s->event[first][EVENT_HELD]));
            if (ANY(due))
                break;
        }
        if (first == EVENTS)
            return;
        real *event = s->event[first], gap = s->t - event[EVENT_FIRED_AT];
        real least_gap = larger(CROWDED_GAP * (s->t - job->start), CROWDED_ROUND_OFF * FABS(s->t));
        s->wanted_h = WHEN(due & (holds[first] != 0.0) & (gap > 0.0), smaller(s->wanted_h, gap), s->wanted_h);
        event[EVENT_FIRED_AT] = WHEN(due, s->t, event[EVENT_FIRED_AT]);
        event[EVENT_HELD] = WHEN(due, holds[first], event[EVENT_HELD]);
        event[EVENT_PASSED] += WHEN(due, 1.0, 0.0);
        fired += WHEN(due, 1.0, 0.0);
        mask endless = due & (((gap > 0.0) & (gap < least_gap)) | (fired > 2.0 * EVENTS));
        mask failed = endless | change_states(s, first, due);
        give_up(s, failed);
        lanes &= ~failed;
    }
}
