/* The kernel of routines.h for a power. It is apart, as the vector headers take long to compile. */
#pragma once
#include "routines.h"
#include "simd.h"

/* Operands are gathered for this many vectors before any is worked on, so that none waits for its own lanes. */
enum { POWER_VECTORS = 16 };

/* No row may need another's result. */
OUT_OF_LINE void powers(int count, const int *at, double *v, const double *bases, const double *exponents)
{
    union {
        Lanes vectors[POWER_VECTORS];
        double numbers[POWER_VECTORS * LANES];
    } base, exponent, result;
    for (int rows; count > 0; count -= rows, at += 3 * rows) {
        rows = count < POWER_VECTORS * LANES ? count : POWER_VECTORS * LANES;
        int vectors = (rows + LANES - 1) / LANES;
        base.vectors[vectors - 1] = exponent.vectors[vectors - 1] = 1.0 - (Lanes){0};
        for (int row = 0; row < rows; row++) {
            base.numbers[row] = bases[at[3 * row + 1]];
            exponent.numbers[row] = exponents[at[3 * row + 2]];
        }
        /* In two passes, as a processor overlaps short chains better than long ones. */
        for (int i = 0; i < vectors; i++)
            result.vectors[i] = lanes_log(blend(base.vectors[i] > 0.0, base.vectors[i], 1.0 - (Lanes){0}));
        for (int i = 0; i < vectors; i++)
            result.vectors[i] = lanes_exp(exponent.vectors[i] * result.vectors[i]);
        for (int row = 0; row < rows; row++) {
            double x = base.numbers[row], power = result.numbers[row];
            v[at[3 * row]] = x > 0 && power >= 0 ? power : pow(x, exponent.numbers[row]);
        }
    }
}
