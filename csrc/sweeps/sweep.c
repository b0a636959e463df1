/* Many runs, one at a time: for models and runs that the lanes leave. */
#include "integrate/summary.h"
#include "model/budgets.h"
#include "sweeps/queue.h"

static void run_one(Sweep *job, long long index, Run *run, double *c, double *work)
{
    const Model *model = job->model;
    double *y = job->y + index * model->states, *shortfall = job->shortfall + index * model->states;
    double *summary = job->summary ? job->summary + index * 3 * summary_columns(model) : NULL;
    int status = RUNNING;
    model->prepare(job->given + index * model->givens, c);
    if (job->passed_on && job->passed_on[index]) {
        job->passed_on[index] = 0;
        run_start(run, c, job->reached[index], y, shortfall, 1);
    } else {
        run_start(run, c, job->start, y, shortfall, job->resumed);
    }
    if (summary) {
        summary_start(model, summary);
        run->looks_at = -INFINITY;
    }
    while (status == RUNNING && run->progress.t < job->until && !sweep_cancelled(job)) {
        status = run_step(run, job->until);
        if (status == RUNNING && summary)
            summary_add(run, summary, work);
    }
    if (status == RUNNING)
        status = run_settle(run);
    if (status == RUNNING) {
        run_report_onsets(run, job->onsets);
        copy(y, run->y, model->states);
        copy(shortfall, run->shortfall, model->states);
    }
    if (summary && status == RUNNING)
        summary_finish(model, summary, job->until - job->start);
    else if (summary)
        fill(summary, NAN, 3 * summary_columns(model));
    sweep_finish(job, index, status == RUNNING ? DONE : status, run->progress.t, run->progress.steps);
}

EXPORT void stoichc_sweep(Sweep *job)
{
    const Model *model = job->model;
    Run *run = run_create(model, &job->accuracy, NULL);
    double *c = malloc(sizeof(double) * ((size_t)model->constants + summary_workspace(model)));
    for (long long index; (index = sweep_take(job)) >= 0;)
        if (run && c)
            run_one(job, index, run, c, c + model->constants);
        else
            sweep_finish(job, index, NO_MEMORY, job->start, 0);
    run_free(run);
    free(c);
}

EXPORT void stoichc_audit_ends(const Model *model, double rtol, long long count, const double *given,
                               const double *t, const double *y, int *breached)
{
    int checks = budget_checks(model);
    double *work = budget_workspace(model), *c = malloc(sizeof(double) * (size_t)(model->constants + 1));
    for (long long row = 0; work && c && checks && row < count; row++) {
        model->prepare(given + row * model->givens, c);
        const double *found = budget_breaches(model, c, rtol, t[row], y + row * model->states, work);
        for (int check = 0; check < checks; check++)
            breached[row * checks + check] = found[check] != 0;
    }
    free(work);
    free(c);
}
