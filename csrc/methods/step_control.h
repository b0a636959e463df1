/* The size of the next step, and when to give up. For one run or a vector of runs. */
#pragma once
#ifndef REAL
#error "include scalar.h or vector.h first"
#endif

/* A step aims this far below the size that its error allows: slightly shorter steps, for fewer rejected ones. */
static const double STEP_SAFETY = 0.85;
/* An error estimate holds only near the step that gave it, so one step changes the size by no more than these. */
static const double MOST_SHRINKAGE = 0.2, MOST_GROWTH = 6;
/* Squared errors beyond these are far past either limit, and may be 0, infinite or NaN. */
static const double LEAST_ERROR2 = 1e-20, GREATEST_ERROR2 = 1e30;
/* The squared error charged to a step that makes a biomass negative. It is tried again at under half the size. */
static const double NEGATIVE_BIOMASS_ERROR2 = 1e4;
/* A step is halved until it cannot pass over a pulse, but not below this share of t, as at a zero of a divisor. */
static const double FINEST_PULSE = 1e-11;
/* A state FAR_OUT times the largest start may be running away. After PACE_KNOWN steps, that can be judged. */
static const double FAR_OUT = 1e6;
enum { PACE_KNOWN = 1 << 16 };
/* A state this large has blown up, and can still be reported before it overflows. */
static const double HUGE_STATE = 1e290;

/* 1 / x to within 1.5%, which is enough to weigh errors by, and far cheaper than a vector division.
 * Subtracting the bits negates the exponent, and one step of Newton's method refines that guess. */
INLINE real rough_reciprocal(real x)
{
    real guess = from_bits(0x7fde623822fc16e6 - to_bits(x));
    return guess * (2.0 - x * guess);
}

/* By how much to scale a step, given its squared error. The bits of a double are nearly its logarithm, so
 * shifts stand in for the powers -1/16 (DOP853) and -1/10 (Rodas5P). */
INLINE real step_factor(real error2, int stiff)
{
    bits raw = to_bits(larger(error2, REAL(LEAST_ERROR2))), one = to_bits(REAL(1.0));
    bits power = stiff ? (raw >> 3) - (raw >> 5) + (raw >> 7) : raw >> 4;
    bits offset = stiff ? (one >> 3) - (one >> 5) + (one >> 7) : one >> 4;
    real factor = STEP_SAFETY * from_bits(one + offset - power);
    factor = smaller(larger(factor, REAL(MOST_SHRINKAGE)), REAL(MOST_GROWTH));
    return WHEN(error2 < GREATEST_ERROR2, factor, MOST_SHRINKAGE);
}
