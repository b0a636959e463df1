/* Choices, exp, log, pow, sin and cos on the widest vector of doubles. It goes with scalar.h or vector.h. */
#pragma once
#include "intrinsics.h"
#include "width.h"

INLINE Lanes blend(LaneMask test, Lanes then, Lanes otherwise)
{
#if LANES == 8
    return _mm512_mask_blend_pd(_mm512_movepi64_mask((__m512i)test), otherwise, then);
#elif LANES == 4
    return _mm256_blendv_pd(otherwise, then, (__m256d)test);
#else
#if defined(__SSE2__) && !defined(__SSE4_2__)
    /* GCC 12 would make this a choice between 64-bit integers, which SSE2 lacks, and crash. */
    __asm__("" : "+x"(test));
#endif
    return (Lanes)((test & (LaneMask)then) | (~test & (LaneMask)otherwise));
#endif
}

/* A bit for each lane in which the test holds. */
INLINE unsigned lanes_in(LaneMask test)
{
#if LANES == 8
    return _mm512_movepi64_mask((__m512i)test);
#elif LANES == 4
    return (unsigned)_mm256_movemask_pd((__m256d)test);
#else
    return (unsigned)((test[0] & 1) | (test[1] & 2));
#endif
}
#define EACH_LANE(NAME, function)                                                                            \
    static inline Lanes NAME(Lanes x)                                                                        \
    {                                                                                                        \
        for (int lane = 0; lane < LANES; lane++)                                                             \
            x[lane] = function(x[lane]);                                                                     \
        return x;                                                                                            \
    }
EACH_LANE(library_exp, exp)
EACH_LANE(library_log, log)
EACH_LANE(library_sin, sin)
EACH_LANE(library_cos, cos)

static const double LN2_HIGH = 0x1.62e42fee00000p-1, LN2_LOW = 0x1.a39ef35793c76p-33;
/* Adding this rounds to a whole number, and leaves that number in the low bits. */
static const double ROUNDER = 0x1.8p52;

/* exp(x) = 2^k exp(r), with |r| <= ln(2) / 2 and the series of exp(r) to degree 13. For |x| <= 708. */
INLINE Lanes bounded_exp(Lanes x)
{
    Lanes shifted = x * 1.4426950408889634 + ROUNDER, k = shifted - ROUNDER;
    Lanes r = x - k * LN2_HIGH - k * LN2_LOW, r2 = r * r, r4 = r2 * r2;
    Lanes low = (1.0 / 2 + r * (1.0 / 6)) + r2 * (1.0 / 24 + r * (1.0 / 120));
    Lanes middle = (1.0 / 720 + r * (1.0 / 5040)) + r2 * (1.0 / 40320 + r * (1.0 / 362880));
    Lanes high = (1.0 / 3628800 + r * (1.0 / 39916800)) + r2 * (1.0 / 479001600 + r * (1.0 / 6227020800));
    Lanes series = 1.0 + (r + r2 * (low + r4 * (middle + r4 * high)));
    return (Lanes)((LaneBits)series + ((LaneBits)shifted << 52));
}

INLINE Lanes lanes_exp(Lanes x)
{
    LaneMask extreme = ~((x >= -700.0) & (x <= 700.0));
    return lanes_in(extreme) ? blend(extreme, library_exp(x), bounded_exp(x)) : bounded_exp(x);
}

/* log(x) = k ln(2) + 2 atanh(s), with x = 2^k z, z within a factor sqrt(2) of 1, and s = (z - 1) / (z + 1). */
INLINE Lanes lanes_log(Lanes x)
{
    LaneBits exponent = ((LaneBits)x + (0x3ff0000000000000u - 0x3fe6a09e667f3bcdu)) >> 52;
    Lanes z = (Lanes)((LaneBits)x - (exponent << 52) + 0x3ff0000000000000u);
    Lanes k = (Lanes)(exponent | 0x4330000000000000u) - (0x1p52 + 1023);
    Lanes s = (z - 1.0) / (z + 1.0), s2 = s * s, s4 = s2 * s2, s8 = s4 * s4;
    Lanes low = (2.0 / 3 + s2 * (2.0 / 5)) + s4 * (2.0 / 7 + s2 * (2.0 / 9));
    Lanes middle = (2.0 / 11 + s2 * (2.0 / 13)) + s4 * (2.0 / 15 + s2 * (2.0 / 17));
    Lanes series = low + s8 * (middle + s8 * (2.0 / 19 + s2 * (2.0 / 21)));
    Lanes result = k * LN2_HIGH + (2.0 * s + (s * s2 * series + k * LN2_LOW));
    LaneMask extreme = ~((x >= DBL_MIN) & (x <= DBL_MAX));
    return lanes_in(extreme) ? blend(extreme, library_log(x), result) : result;
}

static inline Lanes lanes_pow(Lanes base, Lanes exponent)
{
    Lanes result = lanes_exp(exponent * lanes_log(blend(base > 0.0, base, 1.0 - (Lanes){0})));
    for (unsigned odd = lanes_in(~(base > 0.0)); odd; odd &= odd - 1)
        result[__builtin_ctz(odd)] = pow(base[__builtin_ctz(odd)], exponent[__builtin_ctz(odd)]);
    return result;
}

/* pi / 2 in three parts. The first two have few enough bits for their multiples to be exact, up to WIDEST_ANGLE. */
static const double QUARTER_TURN[] = {0x1.921fb544p0, 0x1.0b4611a6p-34, 0x1.3198a2e037073p-69}, WIDEST_ANGLE = 1e6;

/* sin(x + lead pi / 2) = (-1)^k sin(r), with |r| <= pi / 2 and the series of sin(r) to degree 21. */
INLINE Lanes bounded_sine(Lanes x, double lead)
{
    Lanes shifted = (x * 0.3183098861837907 + 0.5 * lead) + ROUNDER, quarters = 2.0 * (shifted - ROUNDER) - lead;
    Lanes r = x - quarters * QUARTER_TURN[0] - quarters * QUARTER_TURN[1] - quarters * QUARTER_TURN[2];
    Lanes r2 = r * r, r4 = r2 * r2, r8 = r4 * r4;
    Lanes low = (-1.0 / 6 + r2 * (1.0 / 120)) + r4 * (-1.0 / 5040 + r2 * (1.0 / 362880));
    Lanes middle = (-1.0 / 39916800 + r2 * (1.0 / 6227020800)) + r4 * (-1 / 1307674368e3 + r2 * (1 / 355687428096e3));
    Lanes high = -1 / 121645100408832e3 + r2 * (1 / 5109094217170944e4);
    Lanes series = r + r * r2 * (low + r8 * (middle + r8 * high));
    series = blend(series * series > 1.0, blend(r > 0.0, 1.0 - (Lanes){0}, -1.0 - (Lanes){0}), series);
    return (Lanes)((LaneBits)series ^ (LaneBits)shifted << 63);
}

INLINE Lanes lanes_sin(Lanes x)
{
    LaneMask extreme = ~(x * x <= WIDEST_ANGLE * WIDEST_ANGLE);
    Lanes result = bounded_sine(x, 0);
    return lanes_in(extreme) ? blend(extreme, library_sin(x), result) : result;
}

INLINE Lanes lanes_cos(Lanes x)
{
    LaneMask extreme = ~(x * x <= WIDEST_ANGLE * WIDEST_ANGLE);
    Lanes result = bounded_sine(x, 1);
    return lanes_in(extreme) ? blend(extreme, library_cos(x), result) : result;
}
