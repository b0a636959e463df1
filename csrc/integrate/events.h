/* Events: at set times, and when a condition turns true. Those of one instant fire in the order declared. */
#pragma once
#include "integrate/state.h"
#include "methods/timetable.h"

/* Reads the schedule, and fires what is due at the start, unless the run is `resumed`. */
void events_start(Run *run, int resumed);
/* Fires what is due at run->t, and sets next_event. Stops the run if an event cannot be. */
void events_fire(Run *run);
