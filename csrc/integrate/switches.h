/* Ends a step at the first place where a pinned mode stops being the true one. */
#pragma once
#include "integrate/state.h"

/* After this many stalls in a row, a run is taken to be resting or sliding on a switch, not just passing it. */
enum { FEW_STALLS = 3 };

/* The fraction of an accurate step that stands. Sets `crossed` to the switch that ends it, or -1. */
double locate_switch(Run *run);
/* For a step that is kept. Returns RUNNING or CHATTER, and lets the whole step stand where a run rests on a kink. */
int count_stalls(Run *run);
