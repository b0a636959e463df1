/* What every C file needs. */
#pragma once

#include <float.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#ifdef __clang__ /* api.h is cffi's too, so only the definitions can say it */
#pragma clang diagnostic ignored "-Wdll-attribute-on-redeclaration"
#endif
#else
#define EXPORT __attribute__((visibility("default")))
#endif

/* Generated code has one shape, and not every model or kernel needs every argument and table. */
#pragma GCC diagnostic ignored "-Wunused-parameter"
#pragma GCC diagnostic ignored "-Wunused-const-variable"

#define INLINE static inline __attribute__((always_inline))
#define OUT_OF_LINE static __attribute__((unused, noinline))
/* Unrolling is a hint, and Clang warns wherever it does not take one. */
#ifdef __clang__
#pragma clang diagnostic ignored "-Wpass-failed"
#endif
#define UNROLL _Pragma("GCC unroll 16")

#include "api.h"

/* Keeps a divisor from being 0, and its reciprocal finite. */
static const double NEAR_ZERO = 1e-300;

INLINE void copy(double *to, const double *from, int count)
{
    for (int i = 0; i < count; i++)
        to[i] = from[i];
}

INLINE void fill(double *array, double value, int count)
{
    for (int i = 0; i < count; i++)
        array[i] = value;
}

/* The last row of a forcing's table that starts at or before t. */
#define TABLE_ROW(table, t) table_row(table, (int)(sizeof table / sizeof *table), t)
static inline double table_row(const double (*table)[4], int rows, double t)
{
    int low = 0, high = rows;
    while (high - low > 1) {
        int middle = (low + high) / 2;
        if (table[middle][0] <= t)
            low = middle;
        else
            high = middle;
    }
    return low;
}

/* A cell of some row, and of the row that mode g names. */
#define TABLE_CELL(table, row, column) table[(int)(row)][column]
#define PINNED_CELL(table, m, g, column) TABLE_CELL(table, (m)[g], column)

/* Hands out pieces of one block, so that a job makes one allocation. With no block, it only counts. */
typedef struct {
    double *block;
    size_t used;
} Arena;

INLINE double *take(Arena *arena, size_t count)
{
    arena->used += count;
    return arena->block ? arena->block + (arena->used - count) : NULL;
}

INLINE int *take_ints(Arena *arena, size_t count)
{
    return (int *)take(arena, count / 2 + 1);
}
