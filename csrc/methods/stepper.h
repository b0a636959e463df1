/* methods/: the integration formulas and their control, written once for one run and for a vector of runs.
 *
 * dop853.h and rodas5p.h are compiled into their user, so that a model's sizes and equations can inline into them.
 * This is all that they ask of it.
 * Its users are integrate/step.c, the lanes and derivatives/. Before including, give:
 *
 *   real                        from scalar.h or vector.h
 *   STATE_COUNT(s)              the number of states
 *   EACH_STATE(i)               a loop over them
 *   TIMED_RATES                 0 if the rates cannot depend on time
 *   slope(s, t, u, out, guard)  fills `out` with du/dt and `guard` with the guards; either may be NULL
 *   Stepper                     a struct with these fields:
 *     t, h                      the start and the size of the step
 *     u, next, trial            the coordinates at the start, at the end, and at a stage
 *     k[STAGES]                 the stages; k[0] is the slope at the start, and k[END] the slope at the end
 *     floor, relative           an error of floor + relative * |u| is just acceptable
 *     guard[SAMPLES]            the guards at SAMPLE_AT
 *
 * rodas5p.h also needs:
 *   solve(s, x)                 divides x by I / (gamma h) - J
 *   Stepper.drift               the slopes' derivative by time
 */
#pragma once
#if !defined(REAL) || !defined(STATE_COUNT) || !defined(EACH_STATE) || !defined(TIMED_RATES)
#error "define the interface that methods/stepper.h describes before including a method"
#endif
#include "methods/step_control.h"
#include "methods/tableaus.h"

INLINE real error_weight(const Stepper *s, int i)
{
    return rough_reciprocal(s->floor[i] + s->relative[i] * larger(FABS(s->u[i]), FABS(s->next[i])));
}
