/* Decides between the explicit and the stiff method by trial: now and then the idle one takes a few steps,
 * and it keeps the run if its steps are long enough to pay for themselves. This sees stiffness, and also
 * the quiet approach to an equilibrium, with no estimate of eigenvalues to be fooled. */
#pragma once
#include "common.h"

/* A trial lasts TRIAL_STEPS. Patience, the steps between trials, grows by half with each that fails, to bound waste. */
enum { TRIAL_STEPS = 5, LONGEST_PATIENCE = 1024 };
/* An explicit step that stability limits counts for several, which brings the next trial forward. */
static const double STRAINED = 0.5;
enum { STRAINED_HASTE = 3 };
/* The method on trial must beat the other by this factor, so that near ties do not pass the run back and forth. */
static const double WINNING_MARGIN = 1.2;
/* A trial ends early once its step has fallen to this share of its target. */
static const double HOPELESS_SHARE = 0.6;

typedef struct {
    int stiff, on_trial, steps_left, patience, first_patience;
    /* The step of the method that waits, and the step that the one on trial must reach. */
    double waiting_h, target_h;
    /* A stiff step costs as much as this many explicit ones. It paid above paying_h when those were last taken. */
    double cost, paying_h;
} MethodChoice;

/* What a stiff step costs in explicit ones. The Jacobian and its factors make that grow with the model. */
INLINE double stiff_step_cost(int states)
{
    return 1.3 + states / 15.0 + states * (states / 500.0);
}

INLINE MethodChoice method_choice_start(int states, int patience)
{
    double cost = stiff_step_cost(states);
    return (MethodChoice){.steps_left = patience, .patience = patience, .first_patience = patience, .cost = cost};
}

/* For when steps_left has run out. Returns the step size to go on with, by the method that `stiff` says. */
INLINE double method_choice_decide(MethodChoice *choice, double h)
{
    if (!choice->stiff)
        choice->paying_h = h * choice->cost;
    if (!choice->on_trial) {
        choice->waiting_h = h;
        choice->target_h = WINNING_MARGIN * (choice->stiff ? h / choice->cost : h * choice->cost);
        choice->stiff = !choice->stiff;
        choice->on_trial = 1;
        choice->steps_left = TRIAL_STEPS;
        return choice->target_h;
    }
    choice->on_trial = 0;
    if (h >= choice->target_h) {
        choice->steps_left = choice->patience = choice->first_patience;
        return h;
    }
    choice->stiff = !choice->stiff;
    if (choice->patience < LONGEST_PATIENCE)
        choice->patience += choice->patience / 2;
    choice->steps_left = choice->patience;
    return choice->waiting_h;
}
