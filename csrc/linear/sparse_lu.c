#include "linear/sparse_lu.h"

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

/* Lays out what a solve reads in the order that it does so. The backward rows are divided by their pivots. */
static void gather_passes(SparseLU *lu)
{
    const Pass *forward = &lu->forward, *backward = &lu->backward;
    for (int e = 0; e < forward->count; e++)
        forward->value[e] = lu->value[forward->source[e]];
    for (int row = 0, e = 0; row < backward->rows; row++) {
        double pivot = lu->pivot[row] = lu->value[lu->pivot_source[row]];
        for (; e < backward->end[row]; e++)
            backward->value[e] = pivot * lu->value[backward->source[e]];
    }
}

void sparse_factor(SparseLU *lu)
{
    const int *restrict start = lu->start, *restrict diagonal = lu->diagonal, *restrict column = lu->column;
    int *restrict where = lu->where, size = lu->size, sparse = lu->sparse, dense = size - sparse;
    double *a = lu->value;
    for (int row = 0; row < size; row++) {
        int lower_end = row < sparse ? diagonal[row] : start[row + 1];
        for (int at = start[row]; start[row] < lower_end && at < start[row + 1]; at++)
            where[column[at]] = at;
        for (int j = 0; row >= sparse && j < dense; j++)
            where[sparse + j] = start[size] + (row - sparse) * dense + j;
        for (int at = start[row]; at < lower_end; at++) {
            int above = column[at];
            double factor = a[at] *= a[diagonal[above]];
            for (int from = diagonal[above] + 1; from < start[above + 1]; from++)
                a[where[column[from]]] -= factor * a[from];
        }
        if (row < sparse)
            a[lower_end] = 1 / a[lower_end];
    }
    factor_block(a + start[size], dense);
    gather_passes(lu);
}

/* Each row's unknown is first multiplied by its `pivot`, if there are any. */
INLINE void run_pass(const Pass *pass, const double *restrict pivot, double *restrict x)
{
    const int *restrict target = pass->target, *restrict end = pass->end, *restrict column = pass->column;
    const double *restrict value = pass->value;
    for (int row = 0, rows = pass->rows, e = 0; row < rows; row++) {
        double sum = pivot ? pivot[row] * x[target[row]] : x[target[row]];
        for (; e < end[row]; e++)
            sum -= value[e] * x[column[e]];
        x[target[row]] = sum;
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
