/* One run, reported at given times. */
#include "integrate/events.h"
#include "integrate/run.h"
#include "integrate/stiff_matrix.h"
#include "model/budgets.h"

/* After about this many operations a call returns, so that Python gets a chance to see Ctrl-C. */
static const double WORK_PER_CALL = 1e8;
/* A rough count of those operations. It decides only when a call returns. */
static const double OUTPUT_WORK_PER_STATE = 20;

EXPORT void stoichc_abandon(Simulation *job)
{
    run_free(job->run);
    job->run = NULL;
}

EXPORT int stoichc_audit(const Simulation *job)
{
    const Model *model = job->model;
    int checks = budget_checks(model);
    double *work = budget_workspace(model);
    if (!work)
        return NO_MEMORY;
    for (int check = 0; check < checks; check++)
        job->first_breach[check] = -1;
    for (long long row = job->count - 1; checks && row >= 0; row--) {
        const double *y = job->y + row * model->states;
        const double *breached = budget_breaches(model, job->c, job->accuracy.rtol, job->times[row], y, work);
        for (int check = 0; check < checks; check++)
            if (breached[check] != 0)
                job->first_breach[check] = row;
    }
    free(work);
    return DONE;
}

EXPORT int stoichc_simulate(Simulation *job)
{
    int n = job->model->states, status = RUNNING;
    if (!job->run) {
        job->run = run_create(job->model, &job->accuracy, NULL);
        if (!job->run)
            return job->progress.status = NO_MEMORY;
        run_start(job->run, job->c, job->from, job->start, NULL, 0);
    }
    Run *run = job->run;
    double until = job->times[job->count - 1];
    for (double work = 0; status == RUNNING && work < WORK_PER_CALL;) {
        /* An output at the very end of a step comes after that instant's events. */
        double wanted = job->times[job->filled];
        if (is_due(run->progress.t, wanted) && (status = run_settle(run)) != RUNNING)
            break;
        if (wanted <= run->progress.t) {
            run_state(run, wanted, job->y + job->filled++ * n);
            status = job->filled == job->count ? stoichc_audit(job) : RUNNING;
            work += OUTPUT_WORK_PER_STATE * n;
            continue;
        }
        run->looks_at = wanted;
        status = run_step(run, until);
        work += status == RUNNING ? step_work(run) : 0;
    }
    job->progress = run->progress;
    run_report_onsets(run, job->onsets);
    job->progress.status = status;
    if (status != RUNNING)
        stoichc_abandon(job);
    return status;
}
