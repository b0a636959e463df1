/* The state of one run: its memory, and the pinning of its modes. The rest of integrate/ builds on this. */
#pragma once
#include "methods/method_choice.h"
#include "methods/tableaus.h"
#include "model/pinning.h"
#include "model/sparse_jacobian.h"

/* How a state's coordinate u stands for it during one step. */
enum { LINEAR, EXPONENTIAL, EXTINCT };
/* A step in doubt is scanned for switches in this many parts. More would cost evaluations, and see narrower dips. */
enum { SCAN = 16 };
/* How many firings one instant may have, beyond one for each event, before they count as endless. */
enum { MOST_EVENTS_AT_ONCE = 64 };

/* States that a run carries after the model's own. `rates` fills in the rates of both. */
typedef struct {
    int count;
    void (*rates)(void *context, Field *field, double t, const double *y, double *rate);
    void *context;
} Extension;

/* What a follower is told as a run settles: that it is about to; that y is at the step's end, with the step's modes;
 * that something is about to change at this instant; and that it has, as the modes were chosen anew, species died, or
 * an event fired. */
enum { SETTLING, ARRIVED, CHANGING, REPINNED, DIED, FIRED };

/* Work that goes along with each step, as derivatives by parameter do. */
typedef struct {
    void *context;
    /* Follows a step that the states have passed, and returns its own squared error. It may stop the run. */
    double (*step)(void *context);
    void (*notify)(void *context, int news);
    /* The run puts here the coordinates at which each of k was taken. */
    double *visited;
} Follower;

struct Run {
    const Model *model;
    const double *c;
    Extension extension;
    /* NULL, or set before the run starts. */
    const Follower *follower;
    /* The number of states and their kinds, with the extension's. */
    int states;
    char *kind;
    int any_per_capita;
    /* Only for a large model, and unless the method is explicit. */
    SparseJacobian *sparse;
    Pinning pinning;
    /* The pinning's field, and its modes. */
    Field *field;
    double *mode;
    Accuracy accuracy;
    Progress progress;
    MethodChoice choice;
    /* The step that was taken last covers t to progress.t, which is the fraction `theta` of h. */
    double t, h, theta, wanted_h;
    /* The next time at which the caller will ask for the states. A step across it needs a sound dense output. */
    double looks_at;
    /* Whether that step awaits run_settle, was stiff, has its dense output, and has a state in EXPONENTIAL form. */
    int pending, stiff_step, has_dense, any_exponential;
    /* Whether a stiff step had its dense output judged. */
    int checks_dense;
    /* The switch that ended it, or -1, and how many steps in a row a switch has cut to almost nothing. */
    int crossed, stalls;
    /* The states at t, the shortfalls of those too rare to hold, and their rates. */
    double *y, *shortfall, *rate;
    int *form, *swap;
    double *u, *next, *trial, *k[STAGES], *floor, *relative, *guard[SAMPLES], *dense[DOP853_DENSE_TERMS];
    /* The fences at the step's start and end, and scratch. By state and then by fence, those to put back to 0,
     * of which there are none unless the step was `examined`. */
    double *fence[3];
    int *lifted, examined;
    /* The least of each state at the step's samples, and the fences that were passed at one before its end. */
    double *lowest;
    int *dipped;
    /* Whether the step has taken rates at 0 that are undefined below it. */
    int mended;
    /* As a job's. */
    double *onsets;
    /* The steps tried since t last moved by more than round-off, which was to `moved_to`. */
    int tries_in_place;
    double moved_to;
    /* Each state's greatest size: so far, at the last review of its growth, and at the one before. */
    double *peak, *reviewed_peak, *earlier_peak, largest_start, reviewed_at;
    long long next_review;
    /* For each event: its schedule, how often that has passed, whether its condition held, and when it last fired. */
    double *schedule, *passed, *held, *holds, *fired_at, next_event;
    /* The time at which the run, or this stretch of it, began; and its first step, before any switch cut that short. */
    double began, first_h;
    /* The events that fired in the last run_settle, in order. */
    int *fired, fired_count;
    /* Scratch space. */
    double *point, *probe, *inside, *outside, *samples, *jacobian, *drift, *beside[2], *elasticity;
    double *mend_y, *mend_mode;
    int *dying;
};

/* Loops over the states of the Run named `s`. */
#define EACH_STATE(i) for (int i = 0, count_ = s->states; i < count_; i++)

/* NULL if there is no memory. `extension` may be NULL. */
Run *run_create(const Model *model, const Accuracy *accuracy, const Extension *extension);
void run_free(Run *run);
/* Chooses the modes for y, and works out the rates, guards and fences. For after y has been changed.
 * `crossed` is the switch that has just been reached, or -1. */
void run_pin(Run *run, int crossed);
/* Lowers a job's onsets to the run's. */
void run_report_onsets(const Run *run, double *onsets);

INLINE void run_rates(Run *s, double t, const double *y, double *rate)
{
    if (s->extension.count)
        s->extension.rates(s->extension.context, s->field, t, y, rate);
    else
        field_rates(s->field, t, y, rate);
}

INLINE void run_notify(const Run *s, int news)
{
    if (s->follower)
        s->follower->notify(s->follower->context, news);
}

INLINE int is_biomass(const Run *s, int i)
{
    return s->kind[i] <= SUPPLIED;
}

INLINE int stop_run(Run *s, int status, int culprit)
{
    s->progress.culprit = culprit;
    return s->progress.status = status;
}
