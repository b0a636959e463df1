/* What a run takes from the sweep as it begins, and gives back at its end. For the scheduler. */
#pragma once
#include "lanes/engine.h"
#include "methods/timetable.h"

/* `c` gets the constants as a single run has them, unless they are not needed. */
INLINE void begin_constants(SweepRun *run, const Sweep *job, double *c)
{
    const double *given = job->given + run->index * job->model->givens;
    if (!ROLLED || EVENTS > 0)
        job->model->prepare(given, c);
#if ROLLED
    rolled_prepare(given, run->c);
#else
    copy(run->c, c, LANE_CONSTANTS);
#endif
}

INLINE void begin_events(SweepRun *run, const Sweep *job, const double *c)
{
    double schedule[2 * EVENTS + 1];
    if (EVENTS > 0)
        job->model->schedule(c, schedule);
    for (int e = 0; e < EVENTS; e++) {
        double *event = run->event[e], first = schedule[2 * e], period = schedule[2 * e + 1];
        event[EVENT_FIRST_TIME] = first;
        event[EVENT_PERIOD] = period;
        event[EVENT_PASSED] = firings_past(first, period, run->t, job->resumed);
        event[EVENT_HELD] = job->resumed;
        event[EVENT_FIRED_AT] = -INFINITY;
    }
}

/* The run goes on by the method and the step with which it came to the window. */
INLINE void begin_window(SweepRun *run, const Sweep *job)
{
    double pace = job->pace[run->index];
    fill(run->summary[SUMMARY_LEAST], INFINITY, COLUMNS);
    fill(run->summary[SUMMARY_GREATEST], -INFINITY, COLUMNS);
    copy(run->shortfall, job->shortfall + run->index * STATES, STATES);
    if (pace != 0) {
        run->h = fabs(pace);
        run->choice.stiff = pace < 0;
    }
}

INLINE void note_pace(const SweepRun *run, Sweep *job)
{
    const MethodChoice *choice = &run->choice;
    double h = choice->on_trial ? choice->waiting_h : run->h;
    job->pace[run->index] = choice->stiff != choice->on_trial ? -h : h;
}

/* Lets the single-run integrator go on from here. A window it must do from the start. */
INLINE void pass_on(const SweepRun *run, Sweep *job)
{
    if (WINDOW)
        return;
    copy(job->y + run->index * STATES, run->y, STATES);
    copy(job->shortfall + run->index * STATES, run->shortfall, STATES);
    job->reached[run->index] = run->t;
    job->passed_on[run->index] = 1;
}

/* Returns 0 if a mean is not finite, which only a single run can account for. */
INLINE int finish_window(const SweepRun *run, Sweep *job)
{
    long long stride = COLUMNS + STATES;
    double *summary = job->summary + run->index * SUMMARY_ROWS * stride, span = job->until - job->start;
    for (int column = 0; column < COLUMNS; column++) {
        if (!isfinite(run->summary[SUMMARY_INTEGRAL][column]))
            return 0;
        summary[SUMMARY_INTEGRAL * stride + column] = run->summary[SUMMARY_INTEGRAL][column] / span;
        summary[SUMMARY_LEAST * stride + column] = run->summary[SUMMARY_LEAST][column];
        summary[SUMMARY_GREATEST * stride + column] = run->summary[SUMMARY_GREATEST][column];
    }
    return 1;
}
