/* Loops over long arrays, four numbers at a time. */
#pragma once
#include "common.h"

/* Four numbers anywhere in memory. */
typedef double Four __attribute__((vector_size(32), aligned(8), may_alias));

INLINE void subtract_multiple(double *row, double factor, const double *other, int count)
{
    int j = 0;
    for (; j + 4 <= count; j += 4)
        *(Four *)(row + j) -= factor * *(const Four *)(other + j);
    for (; j < count; j++)
        row[j] -= factor * other[j];
}

INLINE double dot(const double *a, const double *b, int count)
{
    Four sums = {0};
    int j = 0;
    for (; j + 4 <= count; j += 4)
        sums += *(const Four *)(a + j) * *(const Four *)(b + j);
    double sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    for (; j < count; j++)
        sum += a[j] * b[j];
    return sum;
}

/* It is finite only if they all are. */
INLINE double total(const double *a, int count)
{
    Four even = {0}, odd = {0};
    int j = 0;
    for (; j + 8 <= count; j += 8) {
        even += *(const Four *)(a + j);
        odd += *(const Four *)(a + j + 4);
    }
    even += odd;
    double sum = (even[0] + even[1]) + (even[2] + even[3]);
    for (; j < count; j++)
        sum += a[j];
    return sum;
}
