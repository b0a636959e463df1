/* Whether a budget is overdrawn, or a consumer builds in more than it eats, beyond a run's own error. */
#pragma once
#include "scalar.h"

/* A breach must pass this many times rtol, and this share of its terms, as a run's error adds up over its steps. */
static const double BREACH_TOLERANCES = 100, LEAST_BREACH = 1e-9;

INLINE double *budget_workspace(const Model *model)
{
    return malloc(sizeof(double) * (size_t)(2 * (model->output_count + model->switches) + model->states));
}

/* Returns 1 or 0 for each check, somewhere in `work`. */
INLINE const double *budget_breaches(const Model *model, const double *c, double rtol, double t, const double *y,
                                     double *work)
{
    int before = model->states + model->switches, sized = 0;
    double *out = work, *size = out + model->output_count, *mode = size + before + model->output_count;
    fill(mode, NAN, model->switches);
    model->choose(t, y, c, mode);
    model->outputs(t, y, c, mode, out);
    for (int at = model->values; at < model->output_count; at++) {
        if (out[at] < 0 && !sized) {
            model->magnitudes(t, y, c, mode, size);
            sized = 1;
        }
        out[at] = out[at] < 0 && out[at] < -larger(BREACH_TOLERANCES * rtol, LEAST_BREACH) * size[before + at];
    }
    return out + model->values;
}
