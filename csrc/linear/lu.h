/* linear/: linear algebra, dense and sparse. These are dense LU factors with partial pivoting, inlined as the
 * matrices are small. Rows are `stride` apart. */
#pragma once
#include "scalar.h"

/* Keeps the reciprocals of the pivots on the diagonal. Returns the smallest pivot's size. */
INLINE double lu_factor(double *a, int n, int stride, int *swap)
{
    double least = INFINITY;
    for (int column = 0; column < n; column++) {
        int best = column;
        for (int row = column + 1; row < n; row++)
            if (fabs(a[row * stride + column]) > fabs(a[best * stride + column]))
                best = row;
        swap[column] = best;
        double *top = a + column * stride;
        for (int j = 0; best != column && j < n; j++) {
            double kept = top[j];
            top[j] = a[best * stride + j];
            a[best * stride + j] = kept;
        }
        if (!(fabs(top[column]) > 0))
            return 0;
        least = smaller(least, fabs(top[column]));
        top[column] = 1 / top[column];
        for (int row = column + 1; row < n; row++) {
            double *below = a + row * stride, factor = below[column] *= top[column];
            for (int j = column + 1; factor != 0 && j < n; j++)
                below[j] -= factor * top[j];
        }
    }
    return least;
}

INLINE void lu_solve(const double *a, int n, int stride, const int *swap, double *x)
{
    for (int i = 0; i < n; i++) {
        double sum = x[swap[i]];
        x[swap[i]] = x[i];
        for (int j = 0; j < i; j++)
            sum -= a[i * stride + j] * x[j];
        x[i] = sum;
    }
    for (int i = n - 1; i >= 0; i--) {
        double sum = x[i];
        for (int j = n - 1; j > i; j--)
            sum -= a[i * stride + j] * x[j];
        x[i] = sum * a[i * stride + i];
    }
}
