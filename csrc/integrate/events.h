/* Events: at set times, and when a condition turns true. Those of one instant fire in the order declared. */
#pragma once
#include "integrate/state.h"

/* Reads the schedule, and fires what is due at the start, unless the run is `resumed`. */
void events_start(Run *run, int resumed);
/* Fires what is due at run->t, and sets next_event. Stops the run if an event cannot be. */
void events_fire(Run *run);

/* Times that differ only by round-off, such as 0.3 and 3 * 0.1, are one instant. */
static const double SAME_INSTANT = 8 * DBL_EPSILON;

INLINE int is_due(double when, double now)
{
    return when <= now + SAME_INSTANT * fabs(now);
}
