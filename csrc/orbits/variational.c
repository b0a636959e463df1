/* A model with its variational equations, as one larger Model, so that the same integrator carries both and
 * controls the error of both. Its `c` is a Variational. Its states are the model's, then the tangents by rows. */
#pragma once
#include "scalar.h"

typedef struct {
    const Orbit *job;
    Model whole;
    double *jacobian;
} Variational;

#define INNER                                                                                                \
    const Variational *v = (const Variational *)c;                                                           \
    const Model *model = v->job->model;                                                                      \
    c = v->job->c

static void whole_rates(double t, const double *y, const double *c, const double *m, double *rate)
{
    INNER;
    int n = model->states, count = v->job->live_count;
    const int *live = v->job->live;
    const double *scale = v->job->scale, *tangents = y + n;
    model->jacobian(t, y, c, m, rate, v->jacobian);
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

static void whole_guards(double t, const double *y, const double *c, const double *m, double *out)
{
    INNER;
    model->guards(t, y, c, m, out);
}

static void whole_choose(double t, const double *y, const double *c, double *m)
{
    INNER;
    model->choose(t, y, c, m);
}

static void whole_triggers(double t, const double *y, const double *c, const double *m, double *out)
{
    INNER;
    model->triggers(t, y, c, m, out);
}

static void whole_schedule(const double *c, double *out)
{
    INNER;
    model->schedule(c, out);
}

static void whole_fire(int event, double t, const double *y, const double *c, double *next)
{
    INNER;
    model->fire(event, t, y, c, next);
}

/* It has no Jacobian, outputs or budgets of its own, so it takes the explicit method and no summary. */
INLINE Model whole_model(const Model *model, int tangents, const char *kinds)
{
    return (Model){.states = model->states + tangents, .switches = model->switches, .events = model->events,
                   .state_kind = kinds, .switch_kind = model->switch_kind, .rates = whole_rates,
                   .guards = whole_guards, .choose = whole_choose, .triggers = whole_triggers,
                   .schedule = whole_schedule, .fire = whole_fire};
}
