/* Examines a step that has taken a state below 0, or a fence across it. The error estimate cannot be trusted there:
 * S / (K + S) is near 1 on both sides of its pole, and so is S^2 / (K^2 + S^2) on both sides of its dip. */
#pragma once
#include "integrate/state.h"

/* Returns 1 if the step stands, and else by how much to scale it. Marks in `lifted` what must be put back to 0. */
double crossings_examine(Run *run);
/* Puts that back, once y is at the step's end. Returns whether y has changed. */
int crossings_lift(Run *run);
/* Puts back a point of the dense output that overdraws a budget which both ends of the step keep. */
void crossings_keep_budgets(Run *run, double t, double *y);
