/* `real` as one double. vector.h gives the same names for a vector of runs. */
#pragma once
#include "common.h"

typedef double real;
typedef int mask;

#define EQUATION static
#define REAL(x) (x)
#define WHEN(test, then, otherwise) ((test) ? (then) : (otherwise))
#define IS_NAN(x) ((x) != (x))
/* A NaN beats everything, so that a minimum never hides one. */
#define BEATS(a, b) (((a) < (b)) | IS_NAN(a))
#define ANY(test) (test)

#define EXP exp
#define LOG log
#define LOG10 log10
#define SQRT sqrt
#define SIN sin
#define COS cos
#define TAN tan
#define TANH tanh
#define POW pow
#define FABS fabs
#define FLOOR floor

typedef int64_t bits;

INLINE bits to_bits(real x)
{
    bits b;
    memcpy(&b, &x, sizeof b);
    return b;
}

INLINE real from_bits(bits b)
{
    real x;
    memcpy(&x, &b, sizeof x);
    return x;
}

INLINE real larger(real a, real b) { return a > b ? a : b; }
INLINE real smaller(real a, real b) { return a < b ? a : b; }
