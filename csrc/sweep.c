/* Many runs, one at a time: for models and runs that the lanes leave. */
#include "sweep.h"
#include "audit.h"
#include "run.h"

EXPORT void stoichc_sweep(Sweep *job)
{
    const Model *model = job->model;
    Run *run = run_create(model, &job->accuracy);
    double *c = malloc(sizeof(double) * (size_t)(model->constants + 1));
    for (long long index; (index = sweep_take(job)) >= 0;) {
        double *y = job->y + index * model->states;
        if (!run || !c) {
            sweep_finish(job, index, NO_MEMORY, 0, 0);
            continue;
        }
        int status = RUNNING;
        model->prepare(job->given + index * model->givens, c);
        run_start(run, c, 0, y);
        while (status == RUNNING && run->progress.t < job->until && !sweep_cancelled(job))
            status = run_step(run, job->until);
        if (status == RUNNING)
            run_state(run, run->progress.t, y);
        sweep_finish(job, index, status == RUNNING ? DONE : status, run->progress.t, run->progress.steps);
    }
    free(run);
    free(c);
}

EXPORT void stoichc_audit_ends(const Model *model, double rtol, long long count, const double *given,
                               const double *t, const double *y, int *breached)
{
    int checks = model->output_count - model->values;
    double *work = audit_workspace(model), *c = malloc(sizeof(double) * (size_t)(model->constants + 1));
    for (long long row = 0; work && c && checks && row < count; row++) {
        model->prepare(given + row * model->givens, c);
        const double *found = audit(model, c, rtol, t[row], y + row * model->states, work);
        for (int check = 0; check < checks; check++)
            breached[row * checks + check] = found[check] != 0;
    }
    free(work);
    free(c);
}
