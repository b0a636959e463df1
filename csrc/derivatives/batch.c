/* Runs that differ in a few parameters and initial values, each reported at the same times. */
#include "derivatives/doubts.h"
#include "derivatives/follow.h"
#include "integrate/events.h"
#include "integrate/run.h"
#include "integrate/stiff_matrix.h"

/* After about this many operations the first call returns, so that Python gets a chance to see Ctrl-C. */
static const double WORK_ALONE = 2e8;
/* A default absolute tolerance is this share of rtol times the state's start, as in trajectories/tolerances.py. */
static const double ATOL_SHARE = 0.01;

static void set_tolerances(Tangents *d, const double *y)
{
    const Variations *plan = d->plan;
    int n = d->model.states;
    double largest = 0;
    for (int i = 0; i < n; i++)
        largest = larger(fabs(y[i]), largest);
    for (int i = 0; !plan->accuracy.atol && i < n; i++) {
        double size = y[i] != 0 ? fabs(y[i]) : largest > 0 ? largest : 1;
        double atol = larger(ATOL_SHARE * plan->accuracy.rtol * smaller(size, 1), DBL_MIN);
        d->atol[i] = smaller(atol, plan->most_atol[i + (y[i] == 0 ? 0 : n)]);
    }
}

/* Leaves the initial state in d->values. Returns whether a run can start there. */
static int prepare(Tangents *d, const double *values)
{
    const Variations *plan = d->plan;
    int n = d->model.states;
    copy(d->given, plan->given, d->model.givens + 2 * n);
    for (int j = 0; j < plan->directions; j++) {
        if (!isfinite(values[j]) && !plan->may_follow)
            return 0;
        d->given[plan->slot[j]] = values[j];
    }
    EACH_BUNDLE(b) {
        for (int which = 0; which < FIRST_EVENT + d->model.events; which++)
            b->registers[which].ready = 0;
        for (int lane = 0; lane < LANES; lane++) {
            double size = lane < b->count ? larger(fabs(values[b->first + lane]), plan->least_size) : 0;
            b->weight[lane] = size > NEAR_ZERO ? 1 / size : 1;
        }
        bundle_look_at(b, plan->from, NULL, NULL, NULL);
        bundle_run(b, START, d->values, d->changes);
        copy_lanes(b->dy, d->changes, n);
    }
    d->model.prepare(d->given, d->c);
    set_tolerances(d, d->values);
    return d->values[n] == 0;
}

/* The modes that hold at an output. A step may end a hair past a switch. */
static const double *modes_at(Tangents *d, double t, const double *y)
{
    const Field *f = d->run->field;
    if (f->count)
        return f->mode;
    fill(d->output_mode, NAN, d->model.switches);
    d->model.choose(t, y, d->c, d->output_mode);
    return d->output_mode;
}

/* Returns whether they are finite. */
static int report_changes(Bundle *b, double t, const double *y, const double *mode, double *derivatives)
{
    Tangents *d = b->all;
    const Variations *plan = d->plan;
    int n = d->model.states, is_finite = 1;
    Lanes *dy = d->residual;
    follow_state(b, t, y, dy);
    if (d->doubts)
        doubts_at_output(b, t, y, mode, dy);
    t += plan->offset;
    if (d->derived && d->run->field->count) {
        bundle_blend_rates(b, t, y, dy, d->rate, d->drate);
        bundle_blend(b, OUTPUTS, d->derived, d->values, d->changes);
    } else if (d->derived) {
        bundle_look_at(b, t, y, mode, dy);
        bundle_run(b, OUTPUTS, d->values, d->changes);
    }
    for (int k = 0, derived = 0; k < plan->reported; k++) {
        const Lanes *change = plan->report[k] < n ? dy + plan->report[k] : d->changes + derived++;
        copy(derivatives + (size_t)k * (size_t)plan->directions + b->first, (const double *)change, b->count);
        is_finite &= are_finite(change, 1);
    }
    return is_finite;
}

/* A job that lists its doubts gets what is not finite as it is. For any other, that fails the run. */
static int report(Tangents *d, double t, double *out, double *derivatives)
{
    const Variations *plan = d->plan;
    Run *s = d->run;
    int n = s->states, status = RUNNING;
    double *y = d->output_y, now = t + plan->offset;
    run_state(s, t, y);
    const double *mode = d->derived || d->doubts ? modes_at(d, now, y) : s->mode;
    if (d->derived && s->field->count)
        field_blend_outputs(s->field, now, y, d->values);
    else if (d->derived)
        d->model.outputs(now, y, d->c, mode, d->values);
    for (int k = 0; k < plan->reported; k++) {
        out[k] = plan->report[k] < n ? y[plan->report[k]] : d->values[plan->report[k] - n];
        status = isfinite(out[k]) ? status : NOT_A_NUMBER;
    }
    EACH_BUNDLE(b)
        if (derivatives && !report_changes(b, t, y, mode, derivatives) && status == RUNNING)
            status = NO_DERIVATIVE;
    d->reported_at = t;
    return d->doubts ? RUNNING : status;
}

/* Returns RUNNING if it is cancelled, or if `work` passes `most`. */
static int integrate(const Batch *job, Tangents *d, double *out, double *derivatives, double *work, double most)
{
    const Variations *plan = d->plan;
    Run *s = d->run;
    size_t row = (size_t)plan->reported, directions = (size_t)plan->directions, filled = 0;
    if (derivatives)
        follow_run(d);
    copy(d->output_y, d->values, s->states);
    run_start(s, d->c, plan->from, d->output_y, NULL, 0);
    if (derivatives)
        doubts_at_start(d);
    for (int status = s->progress.status; filled < (size_t)job->count;) {
        double wanted = plan->times[filled];
        /* An output at the very end of a step comes after that instant's events. */
        if (status == RUNNING && is_due(s->progress.t, wanted))
            status = run_settle(s);
        if (status == RUNNING && wanted <= s->progress.t) {
            size_t at = filled * row;
            status = report(d, wanted, out + at, derivatives ? derivatives + at * directions : NULL);
            filled += status == RUNNING;
        } else if (status == RUNNING) {
            if (*work > most || __atomic_load_n(&job->cancelled, __ATOMIC_RELAXED))
                return RUNNING;
            s->looks_at = wanted;
            status = run_step(s, plan->times[job->count - 1]);
            *work += status == RUNNING ? step_work(s) * (derivatives ? 1 + 2 * d->bundle_count : 1) : 0;
            if (job->progress)
                job->progress->t = s->progress.t;
        }
        if (status != RUNNING)
            return status == STEP_TOO_SMALL && d->has_held_back ? NO_DERIVATIVE : status;
    }
    return DONE;
}

static int run_one(Batch *job, Tangents *d, size_t index, double *work, double most)
{
    size_t directions = (size_t)job->plan->directions, size = (size_t)job->count * (size_t)job->plan->reported;
    double *out = job->out + index * size;
    double *derivatives = job->derivatives ? job->derivatives + index * size * directions : NULL;
    int status = !d ? NO_MEMORY : prepare(d, job->values + index * directions) ? RUNNING : BAD_START;
    if (status == RUNNING) {
        status = integrate(job, d, out, derivatives, work, most);
        if (job->progress)
            *job->progress = d->run->progress;
    }
    for (size_t at = 0; status != DONE && at < size; at++)
        out[at] = NAN;
    for (size_t at = 0; status != DONE && derivatives && at < size * directions; at++)
        derivatives[at] = NAN;
    return status;
}

static void take_runs(Batch *job, double most)
{
    Tangents *d = tangents_create(job->plan, job->derivatives != NULL);
    double work = 0, runs = 0;
    if (d)
        d->doubts = job->doubts;
    for (long long index; (index = __atomic_fetch_add(&job->next, 1, __ATOMIC_RELAXED)) < job->runs;) {
        if (job->status[index] != RUNNING)
            continue;
        runs++;
        if ((job->status[index] = run_one(job, d, (size_t)index, &work, most)) == RUNNING)
            break;
        __atomic_fetch_add(&job->finished, 1, __ATOMIC_RELAXED);
    }
    work /= larger(runs, 1);
    if (runs > 0)
        __atomic_store(&job->run_work, &work, __ATOMIC_RELAXED);
    tangents_free(d);
}

EXPORT long long stoichc_begin_batch(Batch *job)
{
    for (long long index = 0; index < job->runs; index++)
        job->status[index] = RUNNING;
    take_runs(job, WORK_ALONE);
    return job->runs - job->finished;
}

EXPORT void stoichc_share_batch(Batch *job)
{
    take_runs(job, INFINITY);
}
