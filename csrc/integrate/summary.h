/* Means and extremes along a run, from its dense output. The columns are the states, the derived values,
 * and the rates, whose means are invasion rates for the absent. */
#pragma once
#include "integrate/run.h"
#include "methods/lobatto.h"

INLINE int summary_columns(const Model *model)
{
    return 2 * model->states + model->values;
}

/* Doubles of scratch space for summary_add. */
INLINE size_t summary_workspace(const Model *model)
{
    int magnitudes = model->states + model->switches + model->output_count;
    return (size_t)(LOBATTO_POINTS + 1) * (size_t)summary_columns(model) + (size_t)magnitudes;
}

/* `summary` has three rows: integrals (means, after summary_finish), least values and greatest values. */
void summary_start(const Model *model, double *summary);
/* Takes in the run's last step. */
void summary_add(Run *run, double *summary, double *work);
void summary_finish(const Model *model, double *summary, double span);
