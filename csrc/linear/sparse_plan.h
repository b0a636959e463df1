/* Where the LU factors of a sparse matrix have entries. It is worked out once, and serves any values.
 *
 * The pivots are the diagonal, in a fixed order. The first `wanted` unknowns are the system's own. The others only
 * link them: their right-hand side is 0 and their solution is not asked for, so a solve can pass most of them by. */
#pragma once
#include "linear/ordering.h"

/* A pass of a solve. Row r changes the unknown target[r] by the entries up to end[r]; each multiplies the unknown
 * `column`. Along a band each row waits for those just before, so the results of the last two stay in registers, and
 * every row begins with an entry for each of them.
 * An entry's value is the product of the factors' at `source` and at `scale`. */
typedef struct {
    int rows, count;
    int *target, *end, *column, *source, *scale;
    double *value;
} Pass;
enum { RECENT_ROWS = 2 };

/* value[to] -= value[left] * value[right] */
typedef struct {
    int to, left, right;
} Update;

/* After the factors, `value` has these: a place for the entries that were left out, and two numbers. */
enum { LEFT_OUT_AT, ZERO_AT, ONE_AT, SPARE_VALUES };

typedef struct {
    /* By the order of elimination, the first `sparse` unknowns have sparse rows, and the others a dense block too. */
    int size, wanted, sparse;
    /* The unknown of each turn, and the turn of each unknown. Rows and columns are numbered by turn. */
    int *order, *turn;
    /* Each row's entries are in the order of their columns. The dense block follows them all in `value`, row by row. */
    int *start, *diagonal, *column, length;
    double *value;
    /* For each of the pattern's entries, its place in `value`. */
    int *slot;
    /* A solve has its own numbers for the unknowns that it needs, of which the wanted ones keep theirs. */
    int *number, needed;
    Pass forward, backward;
    /* By row of the backward pass: its pivot's place, and that pivot. */
    int *pivot_source;
    double *pivot;
    /* If there are few for each entry, all the updates of the sparse rows, and where those of each row end. */
    Update *updates;
    int *updates_end;
    /* Scratch space. */
    int *where;
    double *x;
    /* Rough counts of operations. */
    double planning_work, factor_work, solve_work;
} SparseLU;

/* NULL without memory, or if to plan or to factor would take more than `budget` operations. */
SparseLU *sparse_plan(const Pattern *pattern, int wanted, double budget);
void sparse_free(SparseLU *lu);
