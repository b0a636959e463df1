/* The order in which to eliminate the unknowns of a sparse matrix, so that its factors stay sparse. */
#pragma once
#include "common.h"

/* Where a square matrix has entries. They may repeat, and those with a negative column are left out. */
typedef struct {
    int size, count;
    const int *row, *column;
} Pattern;

/* Fills `order`, and returns how many come before the block that is best taken as dense. Returns -1 without memory,
 * or if it would take more than `budget` operations. `work` gets how many it took. */
int order_unknowns(const Pattern *pattern, double budget, int *order, double *work);
