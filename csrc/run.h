/* One trajectory, a step at a time, with every switch located. */
#pragma once
#include "contest.h"
#include "scalar.h"

/* Built together with one model, the sizes are constants and its functions inline. */
#ifndef MODEL
#define MODEL(run) ((run)->model)
#endif

struct Run {
    const Model *model;
    const double *c;
    Accuracy accuracy;
    Progress progress;
    Contest contest;
    /* The step that was taken last covers t to progress.t, which is the fraction `theta` of h. */
    double t, h, theta, wanted_h;
    int pending, stiff_step, has_dense, crossed, stalls, special;
    /* The states at t, the debts of those too rare to hold, and their rates. */
    double *y, *debt, *rate, *mode;
    int *form, *swap;
    double *u, *next, *trial, *k[16], *floor, *relative, *guard[5], *dense[7];
    double *point, *probe, *inside, *outside, *samples, *jacobian, *drift;
};

/* NULL if there is no memory. Release it with free(). */
Run *run_create(const Model *model, const Accuracy *accuracy);
/* `debt` may be NULL. */
void run_start(Run *run, const double *c, double t, const double *y, const double *debt);
/* Moves to the end of the last step, so that t, y, debt and rate are those of progress.t. */
void run_settle(Run *run);
/* Takes one step, which never passes `stop`. Returns RUNNING, or why it cannot. */
int run_step(Run *run, double stop);
/* The states at a time within the last step. */
void run_state(Run *run, double t, double *y);
