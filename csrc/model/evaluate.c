/* model/: a compiled model at one state. This file gives its rates, Jacobian and outputs as Python wants them. */
#include "scalar.h"

EXPORT void stoichc_prepare(const Model *model, const double *given, double *c)
{
    model->prepare(given, c);
}

EXPORT void stoichc_slopes(const Model *model, const double *c, double t, const double *y, double *m, double *dy)
{
    model->choose(t, y, c, m);
    model->rates(t, y, c, m, dy);
    for (int i = 0; i < model->states; i++)
        if (model->state_kind[i] == PER_CAPITA)
            dy[i] = y[i] == 0 ? 0 : y[i] * dy[i];
}

EXPORT void stoichc_slope_jacobian(const Model *model, const double *c, double t, const double *y, double *m,
                                   double *rate, double *jacobian)
{
    int n = model->states;
    model->choose(t, y, c, m);
    model->jacobian(t, y, c, m, rate, jacobian);
    for (int i = 0; i < n; i++) {
        double *row = jacobian + i * (n + 1);
        if (model->state_kind[i] != PER_CAPITA)
            continue;
        for (int j = 0; j <= n; j++)
            row[j] = y[i] == 0 ? 0 : y[i] * row[j];
        row[i] += rate[i];
    }
}

EXPORT void stoichc_inspect(const Model *model, const double *c, double t, const double *y, double *m, double *out)
{
    int count = model->states + model->switches + model->output_count;
    model->choose(t, y, c, m);
    model->jacobian(t, y, c, m, out, out + 2 * count);
    model->guards(t, y, c, m, out + model->states);
    model->outputs(t, y, c, m, out + model->states + model->switches);
    model->magnitudes(t, y, c, m, out + count);
}

EXPORT int stoichc_outputs(const Model *model, const double *c, const double *given, long long count,
                           const double *t, const double *y, double *out)
{
    double *mode = malloc(sizeof(double) * (size_t)(model->switches + model->constants + 1));
    if (!mode)
        return NO_MEMORY;
    for (long long row = 0; row < count; row++, y += model->states) {
        if (given) {
            model->prepare(given + row * model->givens, mode + model->switches);
            c = mode + model->switches;
        }
        fill(mode, NAN, model->switches);
        model->choose(t[row], y, c, mode);
        model->outputs(t[row], y, c, mode, out + row * model->output_count);
    }
    free(mode);
    return DONE;
}
