/* Notes where a derivative may not exist, for a job that asks. The tangents are then those of one side. */
#pragma once
#include "derivatives/tangents.h"

/* Where a guard is within this share of its terms of 0, the point is on its switch. */
static const double TIED = 1e-11;

void doubts_note(Bundle *bundle, int doubt, double t, LaneMask lanes);
/* Looks for switches that the run is on and a direction moves it off: at its start, and after each step. */
void doubts_at_start(Tangents *tangents);
void doubts_after_step(Tangents *tangents);
/* The same at an output, with these modes. */
void doubts_at_output(Bundle *bundle, double t, const double *y, const double *mode, const Lanes *dy);

/* Times this close are one instant, though one was located and the other given. */
INLINE int is_same_instant(double t, double other)
{
    return fabs(t - other) <= 1e-12 * fabs(t);
}
