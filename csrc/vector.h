/* `real` as a vector with one run in each lane. scalar.h gives the same names for one double. */
#pragma once
#include "common.h"

#if defined(__AVX512F__)
#define LANES 8
#elif defined(__AVX__)
#define LANES 4
#else
#define LANES 2
#endif

#if defined(__SSE2__)
#include <immintrin.h>
#endif

typedef double real __attribute__((vector_size(8 * LANES)));
typedef int64_t mask __attribute__((vector_size(8 * LANES)));
typedef uint64_t bits __attribute__((vector_size(8 * LANES)));

#define EQUATION INLINE __attribute__((unused))
#define LARGE
#define REAL(x) ((x) - (real){0})
#define WHEN(test, then, otherwise) blend(test, REAL(then), REAL(otherwise))
#define IS_NAN(x) ((x) != (x))
#define BEATS(a, b) (((a) < (b)) | IS_NAN(a))

INLINE bits to_bits(real x) { return (bits)x; }
INLINE real from_bits(bits b) { return (real)b; }

INLINE real blend(mask test, real then, real otherwise)
{
#if LANES == 8
    return (real)_mm512_ternarylogic_epi64((__m512i)test, (__m512i)then, (__m512i)otherwise, 0xca);
#elif LANES == 4
    return _mm256_blendv_pd(otherwise, then, (__m256d)test);
#else
    return (real)((test & (mask)then) | (~test & (mask)otherwise));
#endif
}

/* These two are in the innermost loops, so they get AVX-512's own masks. */
#if LANES == 8
#define IF_EQUAL(x, value, then, otherwise)                                                                  \
    ((real)_mm512_mask_blend_pd(_mm512_cmp_pd_mask(x, REAL(value), _CMP_EQ_OQ), REAL(otherwise), REAL(then)))
#define IF_NEGATIVE(x, then, otherwise)                                                                      \
    ((real)_mm512_mask_blend_pd(_mm512_cmp_pd_mask(x, REAL(0.0), _CMP_LT_OQ), REAL(otherwise), REAL(then)))
#else
#define IF_NEGATIVE(x, then, otherwise) WHEN((x) < 0.0, then, otherwise)
#define IF_EQUAL(x, value, then, otherwise) WHEN((x) == (value), then, otherwise)
#endif

/* A bit for each lane in which the test holds. */
INLINE unsigned lanes_in(mask test)
{
#if LANES == 8
    return _mm512_test_epi64_mask((__m512i)test, (__m512i)test);
#elif LANES == 4
    return (unsigned)_mm256_movemask_pd((__m256d)test);
#else
    return (unsigned)((test[0] & 1) | (test[1] & 2));
#endif
}
#define ANY(test) (lanes_in(test) != 0)

/* As in C's conditional, and x86's instructions: where either is NaN, the result is b. */
#if LANES == 8
INLINE real larger(real a, real b) { return _mm512_max_pd(a, b); }
INLINE real smaller(real a, real b) { return _mm512_min_pd(a, b); }
#elif LANES == 4
INLINE real larger(real a, real b) { return _mm256_max_pd(a, b); }
INLINE real smaller(real a, real b) { return _mm256_min_pd(a, b); }
#else
INLINE real larger(real a, real b) { return blend(a > b, a, b); }
INLINE real smaller(real a, real b) { return blend(a < b, a, b); }
#endif

INLINE real FABS(real x) { return from_bits(to_bits(x) & 0x7fffffffffffffffu); }

#define EACH_LANE(NAME, function)                                                                            \
    static inline real NAME(real x)                                                                          \
    {                                                                                                        \
        for (int lane = 0; lane < LANES; lane++)                                                             \
            x[lane] = function(x[lane]);                                                                     \
        return x;                                                                                            \
    }
EACH_LANE(SQRT, sqrt)
EACH_LANE(SIN, sin)
EACH_LANE(COS, cos)
EACH_LANE(TAN, tan)
EACH_LANE(TANH, tanh)
EACH_LANE(FLOOR, floor)
EACH_LANE(library_exp, exp)
EACH_LANE(library_log, log)

static const double LN2_HIGH = 0x1.62e42fee00000p-1, LN2_LOW = 0x1.a39ef35793c76p-33;
/* Adding this rounds to a whole number, and leaves that number in the low bits. */
static const double ROUNDER = 0x1.8p52;

/* exp(x) = 2^k exp(r), with |r| <= ln(2) / 2 and the series of exp(r) to degree 13. For |x| <= 708. */
INLINE real bounded_exp(real x)
{
    real shifted = x * 1.4426950408889634 + ROUNDER, k = shifted - ROUNDER;
    real r = x - k * LN2_HIGH - k * LN2_LOW, r2 = r * r, r4 = r2 * r2;
    real low = (1.0 / 2 + r * (1.0 / 6)) + r2 * (1.0 / 24 + r * (1.0 / 120));
    real middle = (1.0 / 720 + r * (1.0 / 5040)) + r2 * (1.0 / 40320 + r * (1.0 / 362880));
    real high = (1.0 / 3628800 + r * (1.0 / 39916800)) + r2 * (1.0 / 479001600 + r * (1.0 / 6227020800));
    real series = 1.0 + (r + r2 * (low + r4 * (middle + r4 * high)));
    return from_bits(to_bits(series) + (to_bits(shifted) << 52));
}

INLINE real EXP(real x)
{
    mask extreme = ~(FABS(x) <= 700.0);
    return ANY(extreme) ? blend(extreme, library_exp(x), bounded_exp(x)) : bounded_exp(x);
}

/* log(x) = k ln(2) + 2 atanh(s), with x = 2^k z, z within a factor sqrt(2) of 1, and s = (z - 1) / (z + 1). */
INLINE real LOG(real x)
{
    bits exponent = (to_bits(x) + (0x3ff0000000000000u - 0x3fe6a09e667f3bcdu)) >> 52;
    real z = from_bits(to_bits(x) - (exponent << 52) + 0x3ff0000000000000u);
    real k = from_bits(exponent | 0x4330000000000000u) - (0x1p52 + 1023);
    real s = (z - 1.0) / (z + 1.0), s2 = s * s, s4 = s2 * s2, s8 = s4 * s4;
    real low = (2.0 / 3 + s2 * (2.0 / 5)) + s4 * (2.0 / 7 + s2 * (2.0 / 9));
    real middle = (2.0 / 11 + s2 * (2.0 / 13)) + s4 * (2.0 / 15 + s2 * (2.0 / 17));
    real series = low + s8 * (middle + s8 * (2.0 / 19 + s2 * (2.0 / 21)));
    real result = k * LN2_HIGH + (2.0 * s + (s * s2 * series + k * LN2_LOW));
    mask extreme = ~((x >= DBL_MIN) & (x <= DBL_MAX));
    return ANY(extreme) ? blend(extreme, library_log(x), result) : result;
}

INLINE real LOG10(real x) { return LOG(x) * 0.4342944819032518; }

static inline real POW(real base, real exponent)
{
    real result = EXP(exponent * LOG(WHEN(base > 0.0, base, 1.0)));
    for (unsigned odd = lanes_in(~(base > 0.0)); odd; odd &= odd - 1)
        result[__builtin_ctz(odd)] = pow(base[__builtin_ctz(odd)], exponent[__builtin_ctz(odd)]);
    return result;
}
