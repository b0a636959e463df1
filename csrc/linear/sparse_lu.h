/* Factors and solves on a plan. No rows are swapped, so the caller must judge the pivots. */
#pragma once
#include "linear/sparse_plan.h"

/* Factors `value` in place, and leaves the reciprocals of the pivots on its diagonal. */
void sparse_factor(SparseLU *lu);
/* x has the right-hand side of the wanted unknowns, and gets their solution. */
void sparse_solve(const SparseLU *lu, double *x);

INLINE double *sparse_diagonal(const SparseLU *lu, int unknown)
{
    return lu->value + lu->diagonal[lu->turn[unknown]];
}
