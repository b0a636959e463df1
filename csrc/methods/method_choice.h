/* Decides between the explicit and the stiff method by trial: now and then the idle one takes a few steps,
 * and it keeps the run if its steps are long enough to pay for themselves. This sees stiffness, and also
 * the quiet approach to an equilibrium, with no estimate of eigenvalues to be fooled. */
#pragma once
#include "common.h"

enum { TRIAL_STEPS = 5, LONGEST_PATIENCE = 1024 };
/* An explicit step that stability limits counts for several, which brings the next trial forward. */
static const double STRAINED = 0.5;
enum { STRAINED_HASTE = 3 };

typedef struct {
    int stiff, on_trial, steps_left, patience, first_patience;
    /* The step of the method that waits, and the step that the one on trial must reach. */
    double rival_h, target_h;
    /* A stiff step costs as much as this many explicit ones. */
    double cost;
} Contest;

INLINE Contest contest_start(int states, int patience)
{
    double cost = 1.3 + states / 15.0 + states * (states / 500.0);
    return (Contest){.steps_left = patience, .patience = patience, .first_patience = patience, .cost = cost};
}

/* For when steps_left has run out. Returns the step size to go on with, by the method that `stiff` says. */
INLINE double contest_decide(Contest *contest, double h)
{
    if (!contest->on_trial) {
        contest->rival_h = h;
        contest->target_h = 1.2 * (contest->stiff ? h / contest->cost : h * contest->cost);
        contest->stiff = !contest->stiff;
        contest->on_trial = 1;
        contest->steps_left = TRIAL_STEPS;
        return contest->target_h;
    }
    contest->on_trial = 0;
    if (h >= contest->target_h) {
        contest->steps_left = contest->patience = contest->first_patience;
        return h;
    }
    contest->stiff = !contest->stiff;
    if (contest->patience < LONGEST_PATIENCE)
        contest->patience += contest->patience / 2;
    contest->steps_left = contest->patience;
    return contest->rival_h;
}
