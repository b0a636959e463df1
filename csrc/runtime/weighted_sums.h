/* Sums of a constant times a slot, as over the links of a food web, four sums at a time. For routines.h.
 *
 * Each sum still takes its terms in their order, so it rounds as the plain loop does. */
#pragma once
#include "scalar.h"

enum { BUNDLED = 4 };
typedef double Bundled __attribute__((vector_size(8 * BUNDLED), aligned(8), may_alias));

/* A term of each sum in a bundle. One that has run out gets 0 times a spare slot, which holds 0. */
typedef struct __attribute__((may_alias)) {
    Bundled weight;
    int slot[BUNDLED];
} Terms;

/* Bundles follow each other, up to one of length 0. */
typedef struct __attribute__((may_alias)) {
    int length, target[BUNDLED];
    Terms terms[];
} Bundle;

/* A loop's rows have three columns: the target, and then the weight and the slot in either order. */
typedef struct {
    int count, weight_column, slot_column;
    const int *at;
} WeightedRows;

/* The rows of one sum. */
typedef struct {
    int first, length;
} Stretch;

static int longest_first(const void *a, const void *b)
{
    const Stretch *one = a, *other = b;
    return one->length != other->length ? other->length - one->length : one->first - other->first;
}

/* Returns how many sums there are, or 0 if they must be taken in their order. `is_target` has a 0 for each slot, and
 * is left so. */
static int find_sums(WeightedRows rows, char *is_target, Stretch *sums)
{
    int count = 0, is_free = 1;
    for (int row = 0; row < rows.count; row++) {
        int target = rows.at[3 * row];
        if (!row || target != rows.at[3 * row - 3]) {
            is_free &= !is_target[target];
            is_target[target] = 1;
            sums[count++] = (Stretch){row, 0};
        }
        sums[count - 1].length++;
    }
    for (int row = 0; row < rows.count; row++)
        is_free &= !is_target[rows.at[3 * row + rows.slot_column]];
    for (int sum = 0; sum < count; sum++)
        is_target[rows.at[3 * sums[sum].first]] = 0;
    return is_free ? count : 0;
}

static void fill_lane(Bundle *bundle, int lane, WeightedRows rows, Stretch sum, const double *c, int spare)
{
    const int *at = rows.at + 3 * sum.first;
    bundle->target[lane] = sum.length ? at[0] : spare;
    for (int k = 0; k < bundle->length; k++) {
        bundle->terms[k].weight[lane] = k < sum.length ? c[at[3 * k + rows.weight_column]] : 0;
        bundle->terms[k].slot[lane] = k < sum.length ? at[3 * k + rows.slot_column] : spare;
    }
}

/* Writes the bundles to `room`, which has `size` doubles. Returns 0 if it cannot, and the plain loop must serve. */
static int bundle_sums(WeightedRows rows, const double *c, int spare, char *is_target, double *room, size_t size)
{
    Stretch *sums = calloc((size_t)rows.count + BUNDLED, sizeof *sums);
    int count = sums ? find_sums(rows, is_target, sums) : 0;
    size_t bytes = sizeof(Bundle);
    if (count)
        qsort(sums, (size_t)count, sizeof *sums, longest_first);
    for (int sum = 0; sum < count; sum += BUNDLED)
        bytes += sizeof(Bundle) + sizeof(Terms) * (size_t)sums[sum].length;
    int fits = count && bytes <= sizeof(double) * size;
    if (fits) {
        Bundle *bundle = (Bundle *)room;
        for (int sum = 0; sum < count; sum += BUNDLED) {
            bundle->length = sums[sum].length;
            for (int lane = 0; lane < BUNDLED; lane++)
                fill_lane(bundle, lane, rows, sums[sum + lane], c, spare);
            bundle = (Bundle *)(bundle->terms + bundle->length);
        }
        bundle->length = 0;
    }
    free(sums);
    return fits;
}

static void add_bundles(const Bundle *bundle, double *restrict v)
{
    while (bundle->length) {
        const int *target = bundle->target;
        const Terms *terms = bundle->terms, *end = terms + bundle->length;
        Bundled sum = {v[target[0]], v[target[1]], v[target[2]], v[target[3]]};
        for (; terms < end; terms++) {
            const int *slot = terms->slot;
            sum += terms->weight * (Bundled){v[slot[0]], v[slot[1]], v[slot[2]], v[slot[3]]};
        }
        v[target[0]] = sum[0];
        v[target[1]] = sum[1];
        v[target[2]] = sum[2];
        v[target[3]] = sum[3];
        bundle = (const Bundle *)end;
    }
}
