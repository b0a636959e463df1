/* model/: a compiled model at one state. This file gives its rates, Jacobian and outputs as Python wants them. */
#include "model/pinning.h"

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

EXPORT int stoichc_sliding(const Model *model, const double *c, double t, const double *y, double *rate, double *near,
                           double *far, int *surface)
{
    Pinning *pinning = pinning_create(model);
    if (!pinning)
        return -1;
    Field *field = &pinning->field;
    pinning_reset(pinning, c, 0);
    copy(rate, y, model->states);
    pinning_choose(pinning, t, rate, -1);
    field_rates(field, t, y, rate);
    int count = field->count;
    for (int g = 0; g < model->switches; g++) {
        near[g] = far[g] = field->mode[g];
        surface[g] = -1;
        for (int j = 0; j < count; j++)
            if (field->leader[g] == field->lead[j] && model->switch_kind[g] & JUMP) {
                far[g] = field->far_modes[j * model->switches + g];
                surface[g] = j;
            }
    }
    free(pinning);
    return count;
}

EXPORT int stoichc_outputs(const Model *model, const double *c, const double *given, long long count,
                           const double *t, const double *y, double *out)
{
    Pinning *pinning = pinning_create(model);
    double *point = malloc(sizeof(double) * (size_t)(model->states + model->constants));
    int status = pinning && point ? DONE : NO_MEMORY;
    for (long long row = 0; row < count && status == DONE; row++, y += model->states) {
        if (given)
            model->prepare(given + row * model->givens, point + model->states);
        pinning_reset(pinning, given ? point + model->states : c, 0);
        copy(point, y, model->states);
        pinning_choose(pinning, t[row], point, -1);
        field_outputs(&pinning->field, t[row], y, out + row * model->output_count);
    }
    free(pinning);
    free(point);
    return status;
}
