/* branches/: pseudo-arclength continuation of one regime's equilibria along a parameter, and the zeros on the way.
 *
 * Lengths are in steps: a step moves the parameter by its share of the range, or a state by a few percent.
 */
#pragma once
#include "scalar.h"

/* The room that one call works in. */
typedef struct {
    Continuation *job;
    PointLayout layout;
    /* The length of z, and the number of rates, guards and outputs. */
    int size, terms;
    /* Of the last evaluation. `seen` is as stoichc_inspect leaves it, and the next four lie within it. */
    double *y, *givens, *constants, *modes, *change, *pulls, *seen;
    const double *guards, *outputs, *sizes, *jacobian;
    int pull_count;
    double *no_change, *matrix, *units, *normal, *step, *guess, *chord, *growth, *real;
    int *swap;
    /* Points for the callers of the corrector. */
    double *spare[3];
} Tracer;

/* A table that grows. */
typedef struct {
    double *rows;
    int count, room;
} Points;

/* NULL, with the job's status set, if there is no memory. Release it with free(). */
Tracer *tracer_create(Continuation *job);
/* Evaluates the model at z, and with `by_parameter` its `change` too. Returns 0 if the job has been stopped. */
int tracer_evaluate(Tracer *t, const double *z, int by_parameter);
/* Returns 0 if there is no memory. */
int tracer_append(Tracer *t, Points *points, const double *point);
/* Gives the points to the job, and frees the tracer. */
void tracer_finish(Tracer *t, Points *points);

INLINE int is_going(const Tracer *t)
{
    return t->job->status == BRANCH_GOING;
}

INLINE double parameter_of(const Tracer *t, const double *z)
{
    return z[t->size - 1];
}

/* A NaN becomes `instead`, and an infinity a number that can be multiplied by a share. */
INLINE double bounded(double value, double instead)
{
    return IS_NAN(value) ? instead : larger(-1e300, smaller(value, 1e300));
}
