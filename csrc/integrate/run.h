/* integrate/: one trajectory, a step at a time, with every switch located.
 *
 * Each file uses only those before it: state, events, step, switches, crossings, endings, run, summary, simulate.
 */
#pragma once
#include "integrate/state.h"

/* `shortfall` may be NULL. The events of earlier times are past. Those of t itself fire, and so do those whose
 * condition holds there, unless the run is `resumed`. */
void run_start(Run *run, const double *c, double t, const double *y, const double *shortfall, int resumed);
/* Moves to the end of the last step and fires its events, so that t, y, shortfall and rate are those of progress.t.
 * Returns RUNNING, or why the events cannot be. */
int run_settle(Run *run);
/* Takes one step, which never passes `stop`. Returns RUNNING, or why it cannot. */
int run_step(Run *run, double stop);
/* The states at a time within the last step. */
void run_state(Run *run, double t, double *y);
