/* What ends in finite time, or never: a species that dies out, a state that runs away, and a run that cannot go on. */
#pragma once
#include "integrate/state.h"

/* Sets to 0 each species that would reach it within the round-off in t. Returns whether there was one. */
int endings_remove_dying(Run *run);
/* Begins to watch for growth without bound. */
void endings_start(Run *run);
/* Before each step. Returns RUNNING, or stops a run whose rates are not finite, or which growth has bogged down. */
int endings_check(Run *run, double stop);
/* Stops a run that makes no headway, with the likeliest cause. */
int endings_diagnose(Run *run);
/* Stops a run that has had all its steps. */
int endings_give_up(Run *run);
