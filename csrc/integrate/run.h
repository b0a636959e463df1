/* One trajectory, a step at a time, with every switch located. */
#pragma once
#include "methods/method_choice.h"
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
    /* The states at t, the shortfalls of those too rare to hold, and their rates. */
    double *y, *shortfall, *rate, *mode;
    int *form, *swap;
    double *u, *next, *trial, *k[16], *floor, *relative, *guard[5], *dense[7];
    /* For each event: its schedule, how often that has passed, whether its condition held, and when it last fired. */
    double *schedule, *passed, *held, *holds, *fired_at, next_event;
    /* The events that fired in the last run_settle, in order. */
    int *fired, fired_count;
    double *point, *probe, *inside, *outside, *samples, *jacobian, *drift;
};

/* NULL if there is no memory. Release it with free(). */
Run *run_create(const Model *model, const Accuracy *accuracy);
/* `shortfall` may be NULL. A run that is `resumed` has had the events of time t already. */
void run_start(Run *run, const double *c, double t, const double *y, const double *shortfall, int resumed);
/* Chooses the modes for y, and works out the rates and guards. For after y has been changed. */
void run_pin(Run *run);
/* Moves to the end of the last step and fires its events, so that t, y, shortfall and rate are those of progress.t.
 * Returns RUNNING, or why the events cannot be. */
int run_settle(Run *run);
/* Takes one step, which never passes `stop`. Returns RUNNING, or why it cannot. */
int run_step(Run *run, double stop);
/* The states at a time within the last step. */
void run_state(Run *run, double t, double *y);

/* events.c */
enum { MOST_EVENTS_AT_ONCE = 64 };
void events_start(Run *run, int resumed);
void events_fire(Run *run);

/* Times that differ only by round-off, such as 0.3 and 3 * 0.1, are one instant. */
INLINE int is_due(double when, double now)
{
    return when <= now + 8 * DBL_EPSILON * fabs(now);
}
