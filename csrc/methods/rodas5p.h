/* One step of Rodas5P, an L-stable Rosenbrock method of order 5. See methods/stepper.h for what it needs.
 * Source: Steinebach (2023), Construction of Rosenbrock-Wanner method Rodas5P and numerical benchmarks within the
 * Julia Differential Equations package, BIT Numerical Mathematics 63:27.
 *
 * The method's stages are k[1] to k[8], and its dense output k[9] to k[11].
 */
#pragma once
#include "methods/stepper.h"

enum { RODAS_STAGES = 8, RODAS_DENSE_AT = 9 };
/* The dense output is of lower order than the step, so a sound step has a defect of up to this many tolerances. */
static const double DEFECT_ALLOWED = 30;
/* It is judged at this fraction of the step, and may err there by this many. */
static const double RODAS_DENSE_CHECK = 0.6, RODAS_DENSE_ALLOWED = 3;

INLINE void rodas_stage(Stepper *s, int stage, real inverse_h)
{
    real *k = s->k[1 + stage];
    if (stage > 0) {
        EACH_STATE(i) {
            /* The last two stages each start where the one before ended. */
            real sum = stage > 5 ? s->trial[i] + s->k[stage][i] : s->u[i];
            UNROLL
            for (int j = 0; j < stage; j++)
                if (stage <= 5)
                    sum += RODAS_A[stage][j] * s->k[1 + j][i];
            s->trial[i] = sum;
        }
        slope(s, s->t + RODAS_NODE[stage] * s->h, s->trial, k, NULL);
    }
    EACH_STATE(i) {
        real sum = REAL(0.0);
        UNROLL
        for (int j = 0; j < stage; j++)
            sum += RODAS_C[stage][j] * s->k[1 + j][i];
        k[i] = stage > 0 ? k[i] + inverse_h * sum : s->k[0][i];
        if (TIMED_RATES && RODAS_TIME[stage] != 0)
            k[i] += RODAS_TIME[stage] * s->h * s->drift[i];
    }
    solve(s, k);
}

/* Ends the step, and returns its squared error in units of the tolerance. */
INLINE real rodas_finish(Stepper *s)
{
    real error2 = REAL(0.0);
    EACH_STATE(i) {
        s->next[i] = s->trial[i] + s->k[RODAS_STAGES][i];
        real error = s->k[RODAS_STAGES][i] * error_weight(s, i);
        error2 += error * error;
    }
    slope(s, s->t + s->h, s->next, s->k[END], s->guard[SAMPLES - 1]);
    return error2 * (1.0 / STATE_COUNT(s));
}

/* The error less its fast-decaying part, which the next step will have forgotten (Shampine's filter). It
 * serves where only the end of a run is wanted, and lets the steps grow past the method's loss of order.
 * Source: Hosea and Shampine (1996), Analysis and implementation of TR-BDF2, Applied Numerical Mathematics 20:21. */
INLINE real rodas_lasting_error(Stepper *s, real inverse_h)
{
    real error2 = REAL(0.0);
    EACH_STATE(i)
        s->trial[i] = s->k[RODAS_STAGES][i] * inverse_h * (1 / RODAS_GAMMA);
    solve(s, s->trial);
    EACH_STATE(i) {
        real error = s->trial[i] * error_weight(s, i);
        error2 += error * error;
    }
    return error2 * (1.0 / STATE_COUNT(s));
}

/* How far a state's slope at the end is from its dense output's, over the step: squared, in DEFECT_ALLOWED tolerances.
 * The error estimate is divided by the Jacobian, so one that is far too steep hides any error. This is not. */
INLINE real rodas_defect(const Stepper *s, int i)
{
    real defect = s->h * s->k[END][i] - (s->next[i] - s->u[i]);
    UNROLL
    for (int j = 0; j < RODAS_STAGES; j++)
        defect += (RODAS_DENSE[0][j] + RODAS_DENSE[1][j] + RODAS_DENSE[2][j]) * s->k[1 + j][i];
    defect *= error_weight(s, i) * (1 / DEFECT_ALLOWED);
    return defect * defect;
}

INLINE void rodas_dense(Stepper *s)
{
    EACH_STATE(i) {
        UNROLL
        for (int term = 0; term < 3; term++) {
            real sum = RODAS_DENSE[term][0] * s->k[1][i];
            UNROLL
            for (int j = 1; j < RODAS_STAGES; j++)
                sum += RODAS_DENSE[term][j] * s->k[1 + j][i];
            s->k[RODAS_DENSE_AT + term][i] = sum;
        }
    }
}

/* Of order 4. Needs rodas_dense. */
INLINE void rodas_interpolate(const Stepper *s, double theta, real *u)
{
    EACH_STATE(i) {
        real bend = s->k[RODAS_DENSE_AT][i] +
                    theta * (s->k[RODAS_DENSE_AT + 1][i] + theta * s->k[RODAS_DENSE_AT + 2][i]);
        u[i] = s->u[i] + theta * (s->next[i] - s->u[i] + (1.0 - theta) * bend);
    }
}

/* The dense output's squared error, in RODAS_DENSE_ALLOWED tolerances. Needs rodas_dense. A fast state that tracks
 * something slow is right at the end of any step, however long, so the step's own estimate says nothing of its way
 * there. This divides the defect within the step by the step's matrix, which for such a state leaves its error. */
INLINE real rodas_dense_error(Stepper *s)
{
    const double theta = RODAS_DENSE_CHECK;
    real *defect = s->k[END + 1], error2 = REAL(0.0);
    rodas_interpolate(s, theta, s->trial);
    slope(s, s->t + theta * s->h, s->trial, defect, NULL);
    EACH_STATE(i) {
        real first = s->k[RODAS_DENSE_AT][i], second = s->k[RODAS_DENSE_AT + 1][i], third = s->k[RODAS_DENSE_AT + 2][i];
        real bend = first + theta * (second + theta * third), turn = second + 2 * theta * third;
        defect[i] -= (s->next[i] - s->u[i] + (1 - 2 * theta) * bend + theta * (1 - theta) * turn) * (1 / s->h);
    }
    solve(s, defect);
    EACH_STATE(i) {
        real error = defect[i] * error_weight(s, i);
        error2 += error * error;
    }
    return error2 * (1 / (RODAS_DENSE_ALLOWED * RODAS_DENSE_ALLOWED * STATE_COUNT(s)));
}

/* The stages of a Rosenbrock method are not points of the solution, so guards come from the dense output. */
INLINE void rodas_sample_guards(Stepper *s)
{
    rodas_dense(s);
    UNROLL
    for (int sample = 1; sample < SAMPLES - 1; sample++) {
        rodas_interpolate(s, SAMPLE_AT[sample], s->trial);
        slope(s, s->t + SAMPLE_AT[sample] * s->h, s->trial, NULL, s->guard[sample]);
    }
}
