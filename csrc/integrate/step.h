/* One step of a Run with its modes pinned, by either method, and the dense output within it. */
#pragma once
#include "integrate/state.h"
#include "methods/guard_hull.h"

/* The dense output may err by this many tolerances. A deeper dip below 0 is the model's own. */
static const double DENSE_SLACK = 30;

/* Chooses each state's form for the coming step, and with it the coordinates, slopes and tolerances. */
void step_choose_coordinates(Run *run);
/* Each tries a step of size h, and returns its squared error in units of the tolerance. */
double step_explicit(Run *run);
double step_stiff(Run *run);
/* The coordinates at the fraction theta of the step. */
void step_interpolate(Run *run, double theta, double *u);
/* The guards at the fraction theta of the step. */
void step_guards(Run *run, double theta, double *guard);
/* The states that the coordinates u stand for, until the next call on this run; and du/dt there. */
const double *step_states(Run *run, const double *u);
void step_slope(Run *run, double t, const double *u, double *out);
/* Takes `lowest`, `dipped` and the end's fences anew, from the dense output up to the fraction theta. */
void step_note_up_to(Run *run, double theta);
/* Whether the true branches would have given the same step. So it is when a run rests on a kink, where
 * round-off alone decides the side. */
int step_ignores_switch(Run *run);

INLINE void step_guard_hull(const Run *s, int g, double hull[SAMPLES])
{
    double sample[SAMPLES] = {s->guard[0][g], s->guard[1][g], s->guard[2][g], s->guard[3][g], s->guard[4][g]};
    guard_hull(sample, hull);
}
