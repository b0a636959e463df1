#include "orbits/variational.h"
#include "model/field_jacobian.h"

void variational_rates(void *variational, Field *field, double t, const double *y, double *rate)
{
    const Variational *v = variational;
    const Model *model = v->job->model;
    int n = model->states, count = v->job->live_count;
    const int *live = v->job->live;
    const double *scale = v->job->scale, *tangents = y + n;
    field_jacobian(field, t, y, rate, v->jacobian);
    /* A perturbation of a leader is one of its followers too. */
    for (int k = 0; v->job->leader && k < n; k++) {
        int leader = v->job->leader[k];
        for (int i = 0; leader >= 0 && leader != k && i < count; i++)
            v->jacobian[live[i] * (n + 1) + leader] += v->jacobian[live[i] * (n + 1) + k];
    }
    fill(rate + n, 0, count * count);
    for (int i = 0; i < count; i++) {
        double *restrict row = rate + n + i * count, per = scale[i] == 0 ? 1 : 1 / scale[i];
        for (int k = 0; k < count; k++) {
            double entry = per * v->jacobian[live[i] * (n + 1) + live[k]] * (scale[k] == 0 ? y[live[k]] : scale[k]);
            for (int j = 0; entry != 0 && j < count; j++)
                row[j] += entry * tangents[k * count + j];
        }
    }
}
