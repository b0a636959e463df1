#include "orbits/saltation.h"

/* The relative step of a central difference: near the cube root of round-off, where its two errors balance. */
static const double DIFFERENCE_STEP = 1e-5;

static void slopes(const Orbit *job, double t, const double *y, const double *mode, double *out)
{
    job->model->rates(t, y, job->c, mode, out);
    for (int i = 0; i < job->model->states; i++)
        if (job->model->state_kind[i] == PER_CAPITA)
            out[i] = y[i] == 0 ? 0 : y[i] * out[i];
}

static double unit(const Orbit *job, int i, const double *y)
{
    return job->scale[i] == 0 ? y[job->live[i]] : job->scale[i];
}

/* By central differences along (jump->direction, dt): gives the crossed guard's change, and puts the change in
 * the state after the events in jump->ends[0]. */
static double differentiate(const Orbit *job, const Run *run, Jump *jump, double dt)
{
    const Model *model = job->model;
    int n = model->states;
    double size = fabs(dt) / run->h, guard = 0;
    for (int i = 0; i < job->live_count; i++)
        size = larger(fabs(jump->direction[job->live[i]] / unit(job, i, jump->y)), size);
    double step = size > 0 ? DIFFERENCE_STEP / size : 1;
    for (int side = 0; side < 2; side++) {
        double way = side ? -step : step, t = run->t + way * dt;
        for (int i = 0; i < n; i++)
            jump->ends[side][i] = jump->y[i] + way * jump->direction[i];
        if (run->crossed >= 0) {
            model->guards(t, jump->ends[side], job->c, jump->mode, jump->guards);
            guard += jump->guards[run->crossed] / (2 * way);
        }
        for (int k = 0; k < run->fired_count; k++) {
            copy(jump->moved, jump->ends[side], n);
            model->fire(run->fired[k], t, jump->moved, job->c, jump->ends[side]);
        }
    }
    for (int i = 0; i < n; i++)
        jump->ends[0][i] = run->fired_count ? (jump->ends[0][i] - jump->ends[1][i]) / (2 * step) : jump->direction[i];
    return guard;
}

/* A perturbed orbit meets the jump a little sooner or later, and spends the difference on the other side. */
void saltation_apply(const Orbit *job, Run *run, Jump *jump)
{
    int n = job->model->states, count = job->live_count;
    double *tangents = run->y + n;
    slopes(job, run->t, jump->y, jump->mode, jump->slope_before);
    slopes(job, run->t, run->y, run->mode, jump->slope_after);
    copy(jump->direction, jump->slope_before, n);
    double approach = differentiate(job, run, jump, 1);
    for (int j = 0; j < count; j++) {
        fill(jump->direction, 0, n);
        for (int i = 0; i < count; i++)
            jump->direction[job->live[i]] = tangents[i * count + j] * unit(job, i, jump->y);
        for (int i = 0; job->leader && i < n; i++)
            jump->direction[i] = job->leader[i] < 0 ? 0 : jump->direction[job->leader[i]];
        double lead = differentiate(job, run, jump, 0), delay = lead == 0 || approach == 0 ? 0 : -lead / approach;
        for (int i = 0; i < n; i++)
            jump->direction[i] += delay * jump->slope_before[i];
        differentiate(job, run, jump, delay);
        for (int i = 0; i < count; i++) {
            double change = jump->ends[0][job->live[i]] - delay * jump->slope_after[job->live[i]];
            tangents[i * count + j] = change == 0 ? 0 : change / unit(job, i, run->y);
        }
    }
}
