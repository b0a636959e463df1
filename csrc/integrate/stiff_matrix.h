/* The linear algebra of a stiff step: dense for a small model, and on its pattern for a large one. */
#pragma once
#include "integrate/state.h"
#include "linear/lu.h"

/* Whether a stiff step can be taken now. For a large model this plans the factors, if they are worth their cost,
 * and sets the price of such a step. */
int stiff_matrix_is_ready(Run *run);
/* Factors I / (gamma h) - J, with J taken in the step's coordinates, and sets `drift`. Returns 0 if the factors cannot
 * be trusted; a shorter step makes the diagonal dominant. An infinite slope, as of a root at 0, would stop the step
 * dead and hide its error, so it counts as 0 and `is_exact` is cleared. */
int stiff_matrix_factor(Run *run, int *is_exact);
/* About how many operations the last step took. */
double step_work(const Run *run);

/* The blend of a field that slides has only a dense Jacobian. */
INLINE int is_sparse_step(const Run *s)
{
    return s->sparse && !s->field->count;
}

INLINE void stiff_matrix_solve(Run *s, double *x)
{
    if (is_sparse_step(s))
        sparse_solve(s->sparse->lu, x);
    else
        lu_solve(s->jacobian, s->model->states, s->model->states + 1, s->swap, x);
}
