#include "linear/sparse_lu.h"
#include "linear/arrays.h"

static void factor_block(double *block, int n)
{
    for (int i = 0; i < n; i++) {
        double *row = block + i * n;
        for (int k = 0; k < i; k++)
            if ((row[k] *= block[k * n + k]) != 0)
                subtract_multiple(row + k + 1, row[k], block + k * n + k + 1, n - k - 1);
        row[i] = 1 / row[i];
    }
}

static void solve_block(const double *block, int n, double *x)
{
    for (int i = 1; i < n; i++)
        x[i] -= dot(block + i * n, x, i);
    for (int i = n - 1; i >= 0; i--)
        x[i] = (x[i] - dot(block + i * n + i + 1, x + i + 1, n - i - 1)) * block[i * n + i];
}

/* Lays out what a solve reads in the order that it does so. */
static void gather(const Pass *pass, const double *restrict factors)
{
    for (int e = 0, count = pass->count; e < count; e++)
        pass->value[e] = factors[pass->source[e]] * factors[pass->scale[e]];
}

static void update_row(SparseLU *lu, int row)
{
    const int *restrict start = lu->start, *restrict diagonal = lu->diagonal, *restrict column = lu->column;
    int *restrict where = lu->where, sparse = lu->sparse, dense = lu->size - sparse;
    double *a = lu->value;
    for (int at = start[row]; at < start[row + 1]; at++)
        where[column[at]] = at;
    for (int j = 0; row >= sparse && j < dense; j++)
        where[sparse + j] = start[lu->size] + (row - sparse) * dense + j;
    for (int at = start[row]; at < start[row + 1] && column[at] < row; at++) {
        double factor = a[at];
        for (int from = diagonal[column[at]] + 1, end = start[column[at] + 1]; from < end; from++)
            a[where[column[from]]] -= factor * a[from];
    }
}

/* Row by row. What is right of a sparse row's pivot is divided by it. */
void sparse_factor(SparseLU *lu)
{
    const Update *update = lu->updates;
    double *a = lu->value;
    for (int row = 0; row < lu->size; row++) {
        if (update)
            for (const Update *end = lu->updates + lu->updates_end[row]; update < end; update++)
                a[update->to] -= a[update->left] * a[update->right];
        else
            update_row(lu, row);
        if (row < lu->sparse) {
            double inverse = a[lu->diagonal[row]] = 1 / a[lu->diagonal[row]];
            for (int at = lu->diagonal[row] + 1; at < lu->start[row + 1]; at++)
                a[at] *= inverse;
        }
    }
    factor_block(a + lu->start[lu->size], lu->size - lu->sparse);
    a[lu->length + ZERO_AT] = 0;
    a[lu->length + ONE_AT] = 1;
    gather(&lu->forward, a);
    gather(&lu->backward, a);
    for (int row = 0; row < lu->backward.rows; row++)
        lu->pivot[row] = a[lu->pivot_source[row]];
}

/* Each row's unknown is first multiplied by its `pivot`, if there are any. */
INLINE void run_pass(const Pass *pass, const double *restrict pivot, double *restrict x)
{
    const int *restrict target = pass->target, *restrict end = pass->end, *restrict column = pass->column;
    const double *restrict value = pass->value;
    double last = 0, before = 0;
    for (size_t row = 0, rows = (size_t)pass->rows, e = 0; row < rows; row++) {
        const double *recent = value + e;
        double sum = pivot ? pivot[row] * x[target[row]] : x[target[row]];
        for (e += RECENT_ROWS; e < (size_t)end[row]; e++)
            sum -= value[e] * x[column[e]];
        sum = sum - recent[1] * before - recent[0] * last;
        before = last;
        x[target[row]] = last = sum;
    }
}

void sparse_solve(const SparseLU *lu, double *x)
{
    int dense = lu->size - lu->sparse;
    double *all = lu->x, *block = all + lu->size;
    memcpy(all, x, sizeof(double) * (size_t)lu->wanted);
    memset(all + lu->wanted, 0, sizeof(double) * (size_t)(lu->needed - lu->wanted));
    run_pass(&lu->forward, NULL, all);
    for (int i = 0; i < dense; i++)
        block[i] = all[lu->number[lu->sparse + i]];
    solve_block(lu->value + lu->start[lu->size], dense, block);
    for (int i = 0; i < dense; i++)
        all[lu->number[lu->sparse + i]] = block[i];
    run_pass(&lu->backward, lu->pivot, all);
    memcpy(x, all, sizeof(double) * (size_t)lu->wanted);
}
