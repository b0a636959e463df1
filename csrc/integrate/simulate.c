/* One run, reported at given times. */
#include "model/budgets.h"
#include "integrate/run.h"

EXPORT void stoichc_abandon(Simulation *job)
{
    free(job->run);
    job->run = NULL;
}

EXPORT int stoichc_audit(const Simulation *job)
{
    const Model *model = MODEL(job);
    int checks = model->output_count - model->values;
    double *work = audit_workspace(model);
    if (!work)
        return NO_MEMORY;
    for (int check = 0; check < checks; check++)
        job->first_breach[check] = -1;
    for (long long row = job->count - 1; checks && row >= 0; row--) {
        const double *y = job->y + row * model->states;
        const double *breached = audit(model, job->c, job->accuracy.rtol, job->times[row], y, work);
        for (int check = 0; check < checks; check++)
            if (breached[check] != 0)
                job->first_breach[check] = row;
    }
    free(work);
    return DONE;
}

EXPORT int stoichc_simulate(Simulation *job)
{
    int n = MODEL(job)->states, status = RUNNING;
    if (!job->run) {
        job->run = run_create(job->model, &job->accuracy);
        if (!job->run)
            return job->progress.status = NO_MEMORY;
        run_start(job->run, job->c, 0, job->start, NULL, 0);
    }
    Run *run = job->run;
    double until = job->times[job->count - 1];
    /* About 10^8 operations, and then Python gets a chance to see Ctrl-C. */
    for (double work = 0; status == RUNNING && work < 1e8;) {
        /* An output at the very end of a step comes after that instant's events. */
        double wanted = job->times[job->filled];
        if (is_due(run->progress.t, wanted) && (status = run_settle(run)) != RUNNING)
            break;
        if (wanted <= run->progress.t) {
            run_state(run, wanted, job->y + job->filled++ * n);
            status = job->filled == job->count ? stoichc_audit(job) : RUNNING;
            work += 20 * n;
            continue;
        }
        status = run_step(run, until);
        work += 500.0 * n + 20.0 * MODEL(job)->constants + (run->stiff_step ? (double)n * n * n : 0);
    }
    job->progress = run->progress;
    job->progress.status = status;
    if (status != RUNNING)
        stoichc_abandon(job);
    return status;
}
