/* Whether a budget is overdrawn, or a consumer builds in more than it eats, beyond a run's own error. */
#pragma once
#include "scalar.h"

INLINE double *audit_workspace(const Model *model)
{
    return malloc(sizeof(double) * (size_t)(2 * (model->output_count + model->switches) + model->states));
}

/* Returns 1 or 0 for each check, somewhere in `work`. */
INLINE const double *audit(const Model *model, const double *c, double rtol, double t, const double *y, double *work)
{
    int before = model->states + model->switches, sized = 0;
    double *out = work, *size = out + model->output_count, *mode = size + before + model->output_count;
    fill(mode, NAN, model->switches);
    model->choose(t, y, c, mode);
    model->outputs(t, y, c, mode, out);
    for (int at = model->values; at < model->output_count; at++) {
        if (out[at] < 0 && !sized++)
            model->magnitudes(t, y, c, mode, size);
        out[at] = out[at] < 0 && out[at] < -larger(100 * rtol, 1e-9) * size[before + at];
    }
    return out + model->values;
}
