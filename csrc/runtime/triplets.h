/* A Model's dense `jacobian`, from its `pattern` and `entries`. For generated code, after scalar.h or vector.h. */
#pragma once
#include "common.h"

/* The hubs' gradients are held for this many columns at a time. */
enum { TRIPLET_COLUMNS = 32 };

/* Lists the entries that hubs have a part in: those of the hubs' own rows, hub by hub, and then those of the rates.
 * `first` has hubs + 2 zeros. Returns how many there are. */
static int order_by_hub(const Model *model, int count, const int *row, const int *column, int *first, int *order)
{
    int n = model->states, hubs = model->hubs;
    for (int e = 0; e < count; e++)
        if (row[e] >= n || column[e] > n)
            first[1 + (row[e] < n ? hubs : row[e] - n)]++;
    for (int hub = 0; hub < hubs; hub++)
        first[hub + 1] += first[hub];
    for (int e = 0; e < count; e++)
        if (row[e] >= n || column[e] > n)
            order[first[row[e] < n ? hubs : row[e] - n]++] = e;
    return first[hubs];
}

/* Fills `states` rows of states + 1 columns, so jacobian_rows is `states`. Without memory, all is NaN. */
static __attribute__((unused)) void jacobian_from_triplets(const Model *model, double t, const double *y,
                                                           const double *c, const double *m, double *rate,
                                                           double *jacobian)
{
    int n = model->states;
    size_t most = (size_t)model->most_entries, hubs = (size_t)model->hubs, stride = (size_t)n + 1;
    double *value = malloc(sizeof(double) * (most + hubs * TRIPLET_COLUMNS) + sizeof(int) * (3 * most + hubs + 2));
    if (!value) {
        fill(rate, NAN, n);
        for (int i = 0; i < n; i++)
            fill(jacobian + (size_t)i * stride, NAN, n + 1);
        return;
    }
    double *gradient = value + most;
    int *row = (int *)(gradient + hubs * TRIPLET_COLUMNS), *column = row + most, *order = column + most;
    int count = model->pattern(c, row, column);
    model->entries(t, y, c, m, rate, value);
    memset(jacobian, 0, sizeof(double) * (size_t)n * stride);
    for (int e = 0; e < count; e++)
        if (row[e] < n && column[e] <= n)
            jacobian[(size_t)row[e] * stride + (size_t)column[e]] += value[e];
    int listed = order_by_hub(model, count, row, column, memset(order + most, 0, sizeof(int) * (hubs + 2)), order);
    for (int from = 0; listed && from <= n; from += TRIPLET_COLUMNS) {
        int width = n + 1 - from < TRIPLET_COLUMNS ? n + 1 - from : TRIPLET_COLUMNS;
        memset(gradient, 0, sizeof(double) * hubs * TRIPLET_COLUMNS);
        for (int at = 0; at < listed; at++) {
            int i = row[order[at]], j = column[order[at]];
            double factor = value[order[at]];
            double *restrict to = i < n ? jacobian + (size_t)i * stride + from : gradient + (i - n) * TRIPLET_COLUMNS;
            if (j <= n && j >= from && j < from + width)
                to[j - from] += factor;
            /* An idle branch has a factor of 0, and may have no slope. An infinite slope reaches only what it is of. */
            if (j <= n || factor == 0)
                continue;
            const double *restrict hub = gradient + (j - n - 1) * TRIPLET_COLUMNS;
            if (isfinite(factor))
                for (int k = 0; k < width; k++)
                    to[k] += factor * hub[k];
            else
                for (int k = 0; k < width; k++)
                    to[k] += hub[k] == 0 ? 0 : factor * hub[k];
        }
    }
    free(value);
}
