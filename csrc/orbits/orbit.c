/* A stretch of an orbit: its path, its means and extremes, and how perturbations of it grow. */
#include "integrate/summary.h"
#include "orbits/variational.c"

/* The instant before a jump in the rates, or an event. */
typedef struct {
    double *y, *mode, *slope_before, *slope_after, *direction, *moved, *guards, *ends[2];
} Jump;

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
    double step = size > 0 ? 1e-5 / size : 1;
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
static void carry_across(const Orbit *job, Run *run, Jump *jump)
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

/* Modified Gram-Schmidt on the columns. */
static void orthonormalise(double *tangents, int count, double *stretches)
{
    for (int j = 0; j < count; j++) {
        for (int k = 0; k <= j; k++) {
            double dot = 0;
            for (int i = 0; i < count; i++)
                dot += tangents[i * count + j] * tangents[i * count + k];
            double per_length = k == j && dot > 0 ? 1 / sqrt(dot) : 0;
            for (int i = 0; i < count; i++)
                tangents[i * count + j] = k < j ? tangents[i * count + j] - dot * tangents[i * count + k]
                                                : tangents[i * count + j] * per_length;
            stretches[j] += k == j ? log(dot) / 2 : 0;
        }
    }
}

static int settle_tangents(Orbit *job, Run *run, Jump *jump)
{
    int n = job->model->states;
    int jumps = run->crossed >= 0 && job->model->switch_kind[run->crossed] & JUMP;
    if (jumps || job->model->events) {
        run_state(run, run->progress.t, jump->y);
        copy(jump->mode, run->mode, job->model->switches);
    }
    if (run_settle(run) != RUNNING)
        return run->progress.status;
    if (jumps || run->fired_count)
        carry_across(job, run, jump);
    if (job->stretches)
        orthonormalise(run->y + n, job->live_count, job->stretches);
    if (jumps || run->fired_count || job->stretches)
        run->model->rates(run->t, run->y, run->c, run->mode, run->rate);
    return RUNNING;
}

static void record(const Orbit *job, const Run *run)
{
    double *row = job->path + run->progress.steps * (job->live_count + 1);
    row[0] = run->t;
    for (int i = 0; i < job->live_count; i++) {
        int at = job->live[i];
        row[i + 1] = job->scale[i] == 0 ? log(run->y[at]) - run->shortfall[at] : run->y[at] / job->scale[i];
    }
}

static int follow(Orbit *job, Run *run, Jump *jump, double *work)
{
    int status = run->progress.status;
    while (status == RUNNING) {
        if (job->path)
            record(job, run);
        if (run->t >= job->until || run->progress.steps >= job->steps)
            return run->t >= job->until ? DONE : RUNNING;
        if ((status = run_step(run, job->until)) != RUNNING)
            break;
        if (job->summary)
            summary_add(run, job->summary, work);
        status = job->tangents ? settle_tangents(job, run, jump) : run_settle(run);
    }
    return status;
}

EXPORT int stoichc_orbit(Orbit *job)
{
    const Model *model = job->model;
    int n = model->states, extra = job->tangents ? job->live_count * job->live_count : 0, all = n + extra;
    size_t states = (size_t)all, switches = (size_t)model->switches;
    size_t entries = (size_t)model->jacobian_rows * (size_t)(n + 1);
    Arena arena = {.block = malloc(sizeof(double) * (14 * states + 2 * switches + entries + summary_workspace(model)))};
    if (!arena.block)
        return job->progress.status = NO_MEMORY;
    double *y = take(&arena, states), *shortfall = take(&arena, states), *atol = take(&arena, states);
    char *kinds = (char *)take(&arena, states);
    Jump jump = {.mode = take(&arena, switches), .guards = take(&arena, switches)};
    double **vectors[] = {&jump.y, &jump.slope_before, &jump.slope_after, &jump.direction,
                          &jump.moved, jump.ends, jump.ends + 1};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++)
        *vectors[i] = take(&arena, states);
    for (int i = 0; i < all; i++) {
        y[i] = i < n ? job->y[i] : job->tangents[i - n];
        shortfall[i] = i < n ? job->shortfall[i] : 0;
        atol[i] = i < n ? job->accuracy.atol[i] : job->accuracy.rtol;
        kinds[i] = i < n ? model->state_kind[i] : PLAIN;
    }
    Variational both = {job, whole_model(model, extra, kinds), take(&arena, entries)};
    Accuracy accuracy = job->accuracy;
    accuracy.atol = atol;
    accuracy.method = job->tangents ? EXPLICIT : accuracy.method;
    Run *run = run_create(job->tangents ? &both.whole : model, &accuracy);
    int status = NO_MEMORY;
    if (run) {
        run_start(run, job->tangents ? (const double *)&both : job->c, job->t, y, shortfall, job->resumed);
        status = follow(job, run, &jump, take(&arena, summary_workspace(model)));
        job->t = run->t;
        job->resumed = 1;
        job->progress = run->progress;
        /* A perturbation is blamed on the state that it is of. */
        if (extra && status < ENDLESS_EVENTS && status != CHATTER && run->progress.culprit >= n)
            job->progress.culprit = job->live[(run->progress.culprit - n) / job->live_count];
        copy(job->y, run->y, n);
        copy(job->shortfall, run->shortfall, n);
        if (extra)
            copy(job->tangents, run->y + n, extra);
    }
    free(run);
    free(arena.block);
    return job->progress.status = status;
}
