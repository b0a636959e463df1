/* The interval Jacobian of a Problem's equations. */
#pragma once
#include "proof/problem.h"

/* Equations by unknowns. `scratch` has room for four intervals for each term. Returns whether the equations are
 * smooth throughout the box; if not, the entries only say which unknowns matter. */
int interval_jacobian(Problem *p, const Interval *box, Interval *jacobian, Interval *scratch);
