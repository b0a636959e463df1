/* Moves a point onto one of the model's fences. This is seldom needed, so differences serve for its gradient. */
#pragma once
#include "model/field.h"

/* `elasticity` gets the fence's change for a relative change in each state. Returns the sum of their sizes.
 * `values` is scratch space for all the fences. */
double fence_elasticities(const Field *field, int fence, double t, double *y, double *elasticity, double *values);
/* Moves y to where the fence is at `level`, each state by a factor. */
void fence_move_to(const Field *field, int fence, double level, double t, double *y, const double *elasticity,
                   double *values);
