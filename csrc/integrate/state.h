/* The state of one run: its memory, and the pinning of its modes. The rest of integrate/ builds on this. */
#pragma once
#include "methods/method_choice.h"
#include "methods/tableaus.h"
#include "scalar.h"

/* How a state's coordinate u stands for it during one step. */
enum { LINEAR, EXPONENTIAL, EXTINCT };
/* A step in doubt is scanned for switches in this many parts. More would cost evaluations, and see narrower dips. */
enum { SCAN = 16 };
/* How many firings one instant may have, beyond one for each event, before they count as endless. */
enum { MOST_EVENTS_AT_ONCE = 64 };

struct Run {
    const Model *model;
    const double *c;
    Accuracy accuracy;
    Progress progress;
    MethodChoice choice;
    /* The step that was taken last covers t to progress.t, which is the fraction `theta` of h. */
    double t, h, theta, wanted_h;
    /* Whether that step awaits run_settle, was stiff, has its dense output, and has a state in EXPONENTIAL form. */
    int pending, stiff_step, has_dense, any_exponential;
    /* The switch that ended it, or -1, and how many steps in a row a switch has cut to almost nothing. */
    int crossed, stalls;
    /* The states at t, the shortfalls of those too rare to hold, and their rates. */
    double *y, *shortfall, *rate, *mode;
    int *form, *swap;
    double *u, *next, *trial, *k[STAGES], *floor, *relative, *guard[SAMPLES], *dense[DOP853_DENSE_TERMS];
    /* For each event: its schedule, how often that has passed, whether its condition held, and when it last fired. */
    double *schedule, *passed, *held, *holds, *fired_at, next_event;
    /* The events that fired in the last run_settle, in order. */
    int *fired, fired_count;
    /* Scratch space. */
    double *point, *probe, *inside, *outside, *samples, *jacobian, *drift;
};

/* Loops over the states of the Run named `s`. */
#define EACH_STATE(i) for (int i = 0, count_ = s->model->states; i < count_; i++)

/* NULL if there is no memory. Release it with free(). */
Run *run_create(const Model *model, const Accuracy *accuracy);
/* Chooses the modes for y, and works out the rates and guards. For after y has been changed. */
void run_pin(Run *run);

INLINE int is_biomass(const Run *s, int i)
{
    return s->model->state_kind[i] <= SUPPLIED;
}

INLINE int stop_run(Run *s, int status, int culprit)
{
    s->progress.culprit = culprit;
    return s->progress.status = status;
}
