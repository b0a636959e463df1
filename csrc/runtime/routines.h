/* runtime/: what only a model's generated code includes. This runs the functions of a large one, indexed by hand.
 *
 * A routine works in an array of slots: the states, time, the values that it stores on the way, its outputs, dt, the
 * modes, the givens and a spare 0. Each of its loops has one shape of formula, and a row of a table for each time that
 * it is worked out: the slot of the result, then those of the operands. */
#pragma once
#include "runtime/row_loops.h"
#include "runtime/weighted_sums.h"
#include "scalar.h"

/* A guard and the choice of its mode must round alike, so no multiplication may be fused with an addition. */
#ifdef __clang__
#pragma STDC FP_CONTRACT OFF
#define UNFUSED
#else
#define UNFUSED __attribute__((optimize("fp-contract=off")))
#endif

/* `v` has the slots' values. `w` has their sizes or changes, or takes the partial derivatives one after another. */
#define KERNEL(name)                                                                                         \
    static UNFUSED void name(int count, const int *restrict at, real *restrict v, const real *restrict c,    \
                             real *restrict w, const real *restrict c_sizes)
typedef void Kernel(int count, const int *at, real *v, const real *c, real *w, const real *c_sizes);

/* An operand may be FIXED, and so in c; a GATE, whose being 0 makes the result 0; and VARIED, with a derivative. */
enum { FIXED = 1, GATE = 2, VARIED = 4 };

typedef struct {
    Kernel *plain, *extra;
    int width;
    const char *role;
    int is_weighted_sum;
} Shape;

typedef struct {
    int shape, count;
} Loop;

/* The doubles in c for each row of a weighted sum, when it is pruned. routines.py allows as many. */
enum { ROOM_PER_TERM = 2 };

typedef struct {
    int states, stored, outputs, modes, givens, has_sums, loop_count;
    const Shape *shapes;
    const Loop *loops;
    /* `table` has the count of each loop and then all their rows. In the source it is `packed`: column after column,
     * as pairs of a count and a step from each number to the next. */
    const int *packed;
    int *table;
    /* A pruned routine has a shorter table, this many ints into c. So many doubles into c, each of its loops of
     * weighted sums has room for their bundles. */
    int is_pruned, pruned_at, bundles_at;
} Routine;

/* A routine's inputs, or a direction in them. What it does not read may be NULL. */
typedef struct {
    double t, dt;
    const double *y, *m, *given;
} Inputs;

#define UNPACK(routine)                                                                                      \
    static __attribute__((constructor)) void unpack_##routine(void) { routine_unpack(&routine); }

OUT_OF_LINE void routine_unpack(const Routine *r)
{
    const int *pair = r->packed;
    int *rows = r->table + r->loop_count, number = 0, used = 0;
    for (int loop = 0; loop < r->loop_count; loop++) {
        int count = r->table[loop] = r->loops[loop].count, width = r->shapes[r->loops[loop].shape].width;
        for (int cell = 0; cell < count * width; cell++) {
            rows[cell % count * width + cell / count] = number += pair[1];
            if (++used == pair[0]) {
                pair += 2;
                used = 0;
            }
        }
        rows += count * width;
    }
}

INLINE int first_output(const Routine *r)
{
    return r->states + 1 + r->stored;
}

INLINE int slot_count(const Routine *r)
{
    return first_output(r) + r->outputs + 1 + r->modes + r->givens + 1;
}

INLINE const int *table_for(const Routine *r, const double *c)
{
    return r->is_pruned ? (const int *)c + r->pruned_at : r->table;
}

INLINE int bundle_room(const Routine *r, int loop)
{
    return r->is_pruned && r->shapes[r->loops[loop].shape].is_weighted_sum ? ROOM_PER_TERM * r->loops[loop].count : 0;
}

INLINE void load(double *slots, const double *from, int count)
{
    if (from)
        memcpy(slots, from, sizeof(double) * (size_t)count);
    else
        memset(slots, 0, sizeof(double) * (size_t)count);
}

OUT_OF_LINE void load_inputs(const Routine *r, const Inputs *in, double *slots)
{
    double *after = slots + first_output(r) + r->outputs;
    load(slots, in->y, r->states);
    slots[r->states] = in->t;
    if (r->has_sums)
        load(slots + r->states + 1, NULL, r->stored + r->outputs);
    after[0] = in->dt;
    load(after + 1, in->m, r->modes);
    load(after + 1 + r->modes, in->given, r->givens);
    slots[slot_count(r) - 1] = 0;
}

/* Without memory, all that a routine gives is NaN. Returns the slots, or NULL. */
OUT_OF_LINE double *begin(const Routine *r, const Inputs *in, int copies, double *out)
{
    double *v = malloc(sizeof(double) * (size_t)slot_count(r) * (size_t)copies);
    if (v)
        load_inputs(r, in, v);
    else
        fill(out, NAN, r->outputs);
    return v;
}

/* `partials` may be NULL. Else it gets those that routine_pattern lists. */
OUT_OF_LINE void routine_values(const Routine *r, Inputs in, const double *c, double *out, double *partials)
{
    double *v = begin(r, &in, 1, out);
    const int *counts = table_for(r, c), *at = counts + r->loop_count;
    const double *room = c + r->bundles_at;
    for (int loop = 0; v && loop < r->loop_count; loop++) {
        const Shape *shape = r->shapes + r->loops[loop].shape;
        if (!partials && bundle_room(r, loop) && ((const Bundle *)room)->length)
            add_bundles((const Bundle *)room, v);
        else
            (partials ? shape->extra : shape->plain)(counts[loop], at, v, c, partials, NULL);
        room += bundle_room(r, loop);
        at += counts[loop] * shape->width;
        for (int k = 1; partials && k < shape->width; k++)
            partials += shape->role[k] & VARIED ? counts[loop] : 0;
    }
    if (v)
        load(out, v + first_output(r), r->outputs);
    free(v);
}

/* `out` gets the outputs' changes along `direction`, or if that is NULL, the sizes of their terms. `values` may be
 * NULL. */
OUT_OF_LINE void routine_extras(const Routine *r, Inputs in, const Inputs *direction, const double *c,
                                const double *c_sizes, double *values, double *out)
{
    double *v = begin(r, &in, 2, out);
    if (!v) {
        fill(values, NAN, values ? r->outputs : 0);
        return;
    }
    double *w = v + slot_count(r);
    load_inputs(r, direction ? direction : &in, w);
    for (int slot = 0; !direction && slot < slot_count(r); slot++)
        if (slot <= r->states || slot >= first_output(r) + r->outputs)
            w[slot] = fabs(w[slot]);
    const int *at = r->table + r->loop_count;
    for (int loop = 0; loop < r->loop_count; loop++) {
        const Shape *shape = r->shapes + r->loops[loop].shape;
        shape->extra(r->table[loop], at, v, c, w, c_sizes);
        at += r->table[loop] * shape->width;
    }
    if (values)
        load(values, v + first_output(r), r->outputs);
    load(out, w + first_output(r), r->outputs);
    free(v);
}

/* A Model's `pattern`: the stored values are the hubs. */
OUT_OF_LINE int routine_pattern(const Routine *r, const double *c, int *row, int *column)
{
    const int *counts = table_for(r, c), *at = counts + r->loop_count;
    int count = 0;
    for (int loop = 0; loop < r->loop_count; loop++) {
        const Shape *shape = r->shapes + r->loops[loop].shape;
        for (int left = counts[loop]; left--; at += shape->width)
            for (int k = 1; k < shape->width; k++)
                if (shape->role[k] & VARIED) {
                    row[count] = at[0] < first_output(r) ? at[0] - 1 : at[0] - first_output(r);
                    column[count++] = at[k];
                }
    }
    return count;
}

/* What pruning knows of a slot. */
enum { MAY_BE_SET = 1, IS_READ = 2 };

INLINE int is_shut(const Shape *shape, const int *at, const double *c, const char *known)
{
    for (int k = 1; k < shape->width; k++)
        if (shape->role[k] & GATE && (shape->role[k] & FIXED ? c[at[k]] == 0 : !(known[at[k]] & MAY_BE_SET)))
            return 1;
    return 0;
}

/* Forwards, finds the slots that stay 0. Backwards, finds those that the outputs need. */
OUT_OF_LINE void study_slots(const Routine *r, const double *c, char *known)
{
    memset(known, MAY_BE_SET, (size_t)slot_count(r));
    memset(known + r->states + 1, 0, (size_t)r->stored);
    memset(known + first_output(r), IS_READ, (size_t)r->outputs);
    const int *at = r->table + r->loop_count;
    for (int loop = 0; loop < r->loop_count; loop++) {
        const Shape *shape = r->shapes + r->loops[loop].shape;
        for (int left = r->table[loop]; left--; at += shape->width)
            known[at[0]] |= is_shut(shape, at, c, known) ? 0 : MAY_BE_SET;
    }
    for (int loop = r->loop_count - 1; loop >= 0; loop--) {
        const Shape *shape = r->shapes + r->loops[loop].shape;
        for (int left = r->table[loop]; left--;) {
            at -= shape->width;
            int is_kept = known[at[0]] & IS_READ && !is_shut(shape, at, c, known);
            for (int k = 1; is_kept && k < shape->width; k++)
                if (!(shape->role[k] & FIXED))
                    known[at[k]] |= IS_READ;
        }
    }
}

/* `marks` has room for each slot, or is NULL. */
OUT_OF_LINE void bundle_loops(const Routine *r, double *c, char *marks)
{
    const int *counts = table_for(r, c), *at = counts + r->loop_count;
    double *room = c + r->bundles_at;
    if (marks)
        memset(marks, 0, (size_t)slot_count(r));
    for (int loop = 0; loop < r->loop_count; loop++) {
        const Shape *shape = r->shapes + r->loops[loop].shape;
        int size = bundle_room(r, loop);
        if (size) {
            int weight = shape->role[1] & FIXED ? 1 : 2;
            WeightedRows rows = {counts[loop], weight, 3 - weight, at};
            if (!marks || !bundle_sums(rows, c, slot_count(r) - 1, marks, room, (size_t)size))
                ((Bundle *)room)->length = 0;
        }
        room += size;
        at += counts[loop] * shape->width;
    }
}

/* Writes into c the rows that these constants leave a part to: in a food web, those of the links that are there. */
OUT_OF_LINE void routine_prune(const Routine *r, double *c)
{
    if (!r->is_pruned)
        return;
    char *known = malloc((size_t)slot_count(r));
    if (known)
        study_slots(r, c, known);
    const int *at = r->table + r->loop_count;
    int *counts = (int *)c + r->pruned_at, *kept = counts + r->loop_count;
    for (int loop = 0; loop < r->loop_count; loop++) {
        const Shape *shape = r->shapes + r->loops[loop].shape;
        counts[loop] = 0;
        for (int left = r->table[loop]; left--; at += shape->width)
            if (!known || (known[at[0]] & IS_READ && !is_shut(shape, at, c, known))) {
                memcpy(kept, at, sizeof(int) * (size_t)shape->width);
                kept += shape->width;
                counts[loop]++;
            }
    }
    bundle_loops(r, c, known);
    free(known);
}
