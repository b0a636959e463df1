/* Takes the tangents through each step of their run. */
#pragma once
#include "derivatives/tangents.h"

/* For before the run starts, with dy at its start. */
void follow_run(Tangents *tangents);
/* The change in y, which are the states at a time within the last step. */
void follow_state(Bundle *bundle, double t, const double *y, Lanes *dy);
