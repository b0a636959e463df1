/* Runs the loops of a large model for a vector of runs. The slots and the rows are those of routines.h, and a unit of
 * the model's own, in plain doubles, holds the tables.
 *
 * Lanes share one table, which has the rows that any run so far has needed. A row that a run's own constants shut gives
 * it exactly 0, so its results do not depend on which other rows are there. */
#pragma once
#include "lanes/prelude.h"
#include "runtime/row_loops.h"

#define KERNEL(name) static void name(int count, const int *restrict at, real *restrict v, const real *restrict c)
typedef void Kernel(int count, const int *at, real *v, const real *c);

/* Powers of slots, to constants. All logarithms are taken first, as a processor overlaps short chains better than
 * long ones, and a state's only once. */
static __attribute__((unused)) void lane_powers(int count, const int *at, real *v, const real *c)
{
    int log_at[STATES] = {0};
    mask odd = {0};
    for (const int *row = at; row < at + 3 * count; row += 3) {
        real base = v[row[1]];
        int known = row[1] < STATES ? log_at[row[1]] : 0;
        odd |= ~(base > 0.0);
        v[row[0]] = known ? v[known] : LOG(WHEN(base > 0.0, base, 1.0));
        if (row[1] < STATES)
            log_at[row[1]] = row[0];
    }
    for (const int *row = at; row < at + 3 * count; row += 3)
        v[row[0]] = EXP(c[row[2]] * v[row[0]]);
    for (const int *row = at; ANY(odd) && row < at + 3 * count; row += 3) {
        real base = v[row[1]], exponent = c[row[2]];
        mask vanishes = (base == 0.0) & (exponent > 0.0);
        v[row[0]] = WHEN(vanishes, 0.0, v[row[0]]);
        for (unsigned left = lanes_in(~(base > 0.0) & ~vanishes); left; left &= left - 1)
            v[row[0]][__builtin_ctz(left)] = pow(base[__builtin_ctz(left)], exponent[__builtin_ctz(left)]);
    }
}

typedef struct {
    Kernel *kernel;
    int width;
} LaneLoop;

typedef struct {
    int number, states, stored, outputs, modes, loop_count;
    const LaneLoop *loops;
} LaneRoutine;

/* In the unit of tables. A `pattern` begins with a number for each constant, which is 0 if no run needs it. Pruning
 * writes the tables after those. */
void rolled_prepare(const double *given, double *c);
void rolled_prune(double *pattern);
const int *rolled_table(int routine, const double *pattern);

/* A group's pattern lies after its constants. */
#define PATTERN(c) ((double *)((c) + LANE_CONSTANTS))

/* `v` has room for the slots. Returns the outputs, which are among them. */
OUT_OF_LINE const real *run_routine(const LaneRoutine *r, real t, real dt, const real *y, const real *c,
                                    const real *m, real *v)
{
    real *out = v + r->states + 1 + r->stored;
    for (int i = 0; i < r->states; i++)
        v[i] = y[i];
    v[r->states] = t;
    memset(v + r->states + 1, 0, sizeof(real) * (size_t)(r->stored + r->outputs));
    out[r->outputs] = dt;
    for (int g = 0; g < r->modes; g++)
        out[r->outputs + 1 + g] = m[g];
    const int *counts = rolled_table(r->number, PATTERN(c)), *at = counts + r->loop_count;
    for (int loop = 0; loop < r->loop_count; loop++) {
        r->loops[loop].kernel(counts[loop], at, v, c);
        at += counts[loop] * r->loops[loop].width;
    }
    return out;
}

INLINE void copy_outputs(real *to, const real *from, int count)
{
    for (int i = 0; i < count; i++)
        to[i] = from[i];
}

/* Brings in the rows that a run with these constants needs. */
static __attribute__((unused)) void widen_pattern(real *group_c, const double *c)
{
    double *pattern = PATTERN(group_c);
    int is_new = pattern[LANE_CONSTANTS] == 0;
    for (int i = 0; i < LANE_CONSTANTS; i++)
        if (c[i] != 0 && pattern[i] == 0)
            pattern[i] = is_new = 1;
    pattern[LANE_CONSTANTS] = 1;
    if (is_new)
        rolled_prune(pattern);
}
