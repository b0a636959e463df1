/* Ends a step at the first place where a pinned mode stops being the true one. */
#pragma once
#include "integrate/state.h"

/* After this many stalls in a row, a run is taken to be resting or sliding on a switch, not just passing it. */
enum { FEW_STALLS = 3 };

/* Sets theta, the fraction of an accepted step that stands, and `crossed`. Returns RUNNING or CHATTER. */
int cut_at_switch(Run *run);
