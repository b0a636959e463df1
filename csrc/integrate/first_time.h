/* The beginning of a run, at any time. */
#pragma once
#include "integrate/endings.h"
#include "integrate/events.h"
#include "integrate/run.h"

/* The events of earlier times are past. Those of t itself fire, and so do those whose condition holds there. */
INLINE void run_begin(Run *s, const double *c, double t, const double *y, const double *shortfall)
{
    run_start(s, c, t, y, shortfall, 1);
    if (!s->model->events)
        return;
    for (int event = 0; event < s->model->events; event++) {
        double first = s->schedule[2 * event], period = s->schedule[2 * event + 1], passed = s->passed[event];
        if (passed > 0 && is_due(t, passed == 1 ? first : first + (passed - 1) * period))
            s->passed[event]--;
        s->held[event] = 0;
    }
    events_fire(s);
    endings_start(s);
}
