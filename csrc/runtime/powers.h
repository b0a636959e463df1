/* The kernel of routines.h for a power. It is apart, as the vector headers can take long to compile. */
#pragma once
#include "runtime/routines.h"
#include "simd.h"

/* Logarithms are taken for this many vectors before any exponential, as a processor overlaps short chains better
 * than long ones. */
enum { POWER_VECTORS = 16 };

/* Every power of a model comes from this one function, so its guards still round alike if it fuses operations. */
#ifdef __clang__
#define FUSED
#else
#define FUSED __attribute__((optimize("fp-contract=fast")))
#endif

/* A column of LANES rows. */
INLINE Lanes gathered(const double *from, const int *at)
{
#if LANES == 8
    return (Lanes){from[at[0]],  from[at[3]],  from[at[6]],  from[at[9]],
                   from[at[12]], from[at[15]], from[at[18]], from[at[21]]};
#elif LANES == 4
    return (Lanes){from[at[0]], from[at[3]], from[at[6]], from[at[9]]};
#else
    return (Lanes){from[at[0]], from[at[3]]};
#endif
}

/* `count` is in vectors. */
OUT_OF_LINE FUSED void vector_powers(int count, const int *at, double *v, const double *bases, const double *exponents)
{
    Lanes logs[POWER_VECTORS];
    unsigned odd[POWER_VECTORS];
    for (int vectors; count > 0; count -= vectors) {
        vectors = count < POWER_VECTORS ? count : POWER_VECTORS;
        for (int i = 0; i < vectors; i++) {
            Lanes base = gathered(bases, at + 3 * LANES * i + 1);
            odd[i] = lanes_in(~(base > 0.0));
            logs[i] = lanes_log(blend(base > 0.0, base, 1.0 - (Lanes){0}));
        }
        for (int i = 0; i < vectors; i++, at += 3 * LANES) {
            Lanes power = lanes_exp(gathered(exponents, at + 2) * logs[i]);
            UNROLL
            for (int lane = 0; lane < LANES; lane++)
                v[at[3 * lane]] = power[lane];
            for (unsigned left = odd[i] | lanes_in(~(power >= 0.0)); left; left &= left - 1) {
                const int *row = at + 3 * __builtin_ctz(left);
                v[row[0]] = pow(bases[row[1]], exponents[row[2]]);
            }
        }
    }
}

/* No row may need another's result. The last vector is filled out by repeating a row. */
OUT_OF_LINE void powers(int count, const int *at, double *v, const double *bases, const double *exponents)
{
    int last[3 * LANES], whole = count / LANES;
    vector_powers(whole, at, v, bases, exponents);
    if (count == whole * LANES)
        return;
    for (int lane = 0, row = whole * LANES; lane < LANES; lane++, row += row < count - 1)
        memcpy(last + 3 * lane, at + 3 * row, sizeof(int) * 3);
    vector_powers(1, last, v, bases, exponents);
}
