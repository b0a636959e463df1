/* Whether a budget is overdrawn or a consumer builds in more than it eats, beyond a run's own error; and
 * whether what is left of a budget is lost in round-off. */
#pragma once
#include "scalar.h"

/* A breach must pass this many times rtol, and this share of its terms, as a run's error adds up over its steps. */
static const double BREACH_TOLERANCES = 100, LEAST_BREACH = 1e-9;

/* A pool below this share of its total is mostly round-off. That matters if, over the time so far, it could change a
 * species by more than BLURRING of itself. */
static const double BLURRED_SHARE = 1e-13, BLURRING = 0.01;

/* Those of the model, and then one for each budget: whether round-off blurs it. */
INLINE int budget_checks(const Model *model)
{
    return model->output_count - model->values + model->budgets;
}

INLINE double *budget_workspace(const Model *model)
{
    int terms = model->states + model->switches + model->output_count;
    return malloc(sizeof(double) * (size_t)(2 * terms + model->fence_count));
}

/* Returns 1 or 0 for each check, somewhere in `work`. */
INLINE const double *budget_breaches(const Model *model, const double *c, double rtol, double t, const double *y,
                                     double *work)
{
    int before = model->states + model->switches, sized = 0;
    double *out = work, *fence = out + model->output_count, *size = fence + model->fence_count;
    double *mode = size + before + model->output_count;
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
    model->fences(t, y, c, mode, fence);
    for (int budget = 0, matters = -1; budget < model->budgets; budget++) {
        int is_tiny = fabs(fence[budget]) < BLURRED_SHARE;
        if (is_tiny && matters < 0) {
            model->magnitudes(t, y, c, mode, size);
            matters = 0;
            for (int i = 0; i < model->states; i++)
                matters |= model->state_kind[i] == PER_CAPITA && y[i] > 0 && DBL_EPSILON * size[i] * t > BLURRING;
        }
        fence[budget] = is_tiny && matters;
    }
    return out + model->values;
}
