#include "orbits/variational.h"

INLINE const Orbit *orbit_of(const double *c)
{
    return ((const Variational *)c)->job;
}

static void whole_rates(double t, const double *y, const double *c, const double *m, double *rate)
{
    const Variational *v = (const Variational *)c;
    const Model *model = v->job->model;
    int n = model->states, count = v->job->live_count;
    const int *live = v->job->live;
    const double *scale = v->job->scale, *tangents = y + n;
    model->jacobian(t, y, v->job->c, m, rate, v->jacobian);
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

static void whole_guards(double t, const double *y, const double *c, const double *m, double *out)
{
    const Orbit *job = orbit_of(c);
    job->model->guards(t, y, job->c, m, out);
}

static void whole_choose(double t, const double *y, const double *c, double *m)
{
    const Orbit *job = orbit_of(c);
    job->model->choose(t, y, job->c, m);
}

static void whole_triggers(double t, const double *y, const double *c, const double *m, double *out)
{
    const Orbit *job = orbit_of(c);
    job->model->triggers(t, y, job->c, m, out);
}

static void whole_schedule(const double *c, double *out)
{
    const Orbit *job = orbit_of(c);
    job->model->schedule(job->c, out);
}

static void whole_fire(int event, double t, const double *y, const double *c, double *next)
{
    const Orbit *job = orbit_of(c);
    job->model->fire(event, t, y, job->c, next);
}

Model variational_model(const Model *model, int tangents, const char *kinds)
{
    return (Model){.states = model->states + tangents, .switches = model->switches, .events = model->events,
                   .state_kind = kinds, .switch_kind = model->switch_kind, .rates = whole_rates,
                   .guards = whole_guards, .choose = whole_choose, .triggers = whole_triggers,
                   .schedule = whole_schedule, .fire = whole_fire};
}
