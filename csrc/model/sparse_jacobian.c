#include "model/sparse_jacobian.h"
#include "linear/arrays.h"

enum { TIME_COLUMN = -1, NO_COLUMN = -2 };
/* A plan that was too dear is tried again once the budget has grown by this factor. */
static const double RETRY_GROWTH = 4;

static void lay_out(SparseJacobian *j, Arena *arena)
{
    size_t entries = (size_t)j->model->most_entries, unknowns = (size_t)(j->model->states + j->model->hubs);
    j->row = take_ints(arena, entries);
    j->column = take_ints(arena, entries);
    j->by_row = take_ints(arena, entries);
    j->value = take(arena, entries);
    j->spare = take_ints(arena, 2 * entries + unknowns + 1);
    j->vector = take(arena, unknowns);
    j->terms = take(arena, unknowns);
}

SparseJacobian *jacobian_create(const Model *model)
{
    SparseJacobian blank = {.model = model, .count = -1};
    Arena arena = {0};
    lay_out(&blank, &arena);
    SparseJacobian *j = malloc(sizeof *j + arena.used * sizeof(double));
    if (j) {
        *j = blank;
        lay_out(j, &(Arena){.block = (double *)(j + 1)});
    }
    return j;
}

void jacobian_free(SparseJacobian *j)
{
    if (j)
        sparse_free(j->lu);
    free(j);
}

/* Leaves out the hubs that have no row, as those of a food web's missing links. Returns how many unknowns are left. */
static int renumber(const Model *model, int count, int *row, int *column, int *number)
{
    int n = model->states, size = n;
    memset(number, 0, sizeof(int) * (size_t)(n + model->hubs));
    for (int e = 0; e < count; e++)
        number[row[e]] = 1;
    for (int i = 0; i < n + model->hubs; i++)
        number[i] = i < n ? i : number[i] ? size++ : NO_COLUMN;
    for (int e = 0; e < count; e++) {
        row[e] = number[row[e]];
        column[e] = column[e] == n ? TIME_COLUMN : number[column[e] - (column[e] > n)];
    }
    return size;
}

static void sort_by_row(SparseJacobian *j, int *first)
{
    int n = j->model->states, hubs = j->size - n;
    memset(first, 0, sizeof(int) * (size_t)(j->size + 1));
    for (int e = 0; e < j->count; e++)
        first[1 + (j->row[e] < n ? hubs + j->row[e] : j->row[e] - n)]++;
    for (int i = 0; i < j->size; i++)
        first[i + 1] += first[i];
    for (int e = 0; e < j->count; e++)
        j->by_row[first[j->row[e] < n ? hubs + j->row[e] : j->row[e] - n]++] = e;
}

void jacobian_reset(SparseJacobian *j, const double *c)
{
    int *row = j->spare, *column = row + j->model->most_entries, *by_unknown = column + j->model->most_entries;
    int count = j->model->pattern(c, row, column), size = renumber(j->model, count, row, column, by_unknown);
    size_t bytes = sizeof(int) * (size_t)count;
    j->refused = j->is_planned = 0;
    if (count == j->count && size == j->size && !memcmp(row, j->row, bytes) && !memcmp(column, j->column, bytes))
        return;
    sparse_free(j->lu);
    j->lu = NULL;
    j->count = count;
    j->size = size;
    memcpy(j->row, row, bytes);
    memcpy(j->column, column, bytes);
    sort_by_row(j, by_unknown);
    j->is_timed = 0;
    for (int e = 0; e < count; e++)
        j->is_timed |= column[e] == TIME_COLUMN;
}

int jacobian_plan(SparseJacobian *j, double budget)
{
    if (!j->is_planned && budget > RETRY_GROWTH * j->refused) {
        if (!j->lu)
            j->lu = sparse_plan(&(Pattern){j->size, j->count, j->row, j->column}, j->model->states, budget);
        /* A plan that an earlier run left is held to the same budget, so that no run depends on those before it. */
        j->is_planned = j->lu && j->lu->planning_work <= budget;
        j->refused = budget;
    }
    return j->is_planned;
}

void jacobian_scale(SparseJacobian *j, const double *rows, const double *columns)
{
    int n = j->model->states;
    for (int e = 0; e < j->count; e++) {
        double row = j->row[e] < n ? rows[j->row[e]] : 1;
        double column = j->column[e] >= 0 && j->column[e] < n ? columns[j->column[e]] : 1;
        j->value[e] = row == 0 || column == 0 ? 0 : row * j->value[e] * column;
    }
}

int jacobian_mend(SparseJacobian *j)
{
    int any = 0;
    if (isfinite(total(j->value, j->count)))
        return 0;
    for (int e = 0; e < j->count; e++)
        if (!isfinite(j->value[e])) {
            j->value[e] = 0;
            any = 1;
        }
    return any;
}

int jacobian_factor(SparseJacobian *j, const double *shift, double sound)
{
    SparseLU *lu = j->lu;
    int n = j->model->states, is_sound = 1;
    memset(lu->value, 0, sizeof(double) * ((size_t)lu->length + SPARE_VALUES));
    for (int i = 0; i < j->size; i++)
        *sparse_diagonal(lu, i) = i < n ? shift[i] : 1;
    for (int e = 0; e < j->count; e++)
        lu->value[lu->slot[e]] -= j->value[e];
    sparse_factor(lu);
    for (int i = 0; i < j->size; i++)
        is_sound &= fabs(*sparse_diagonal(lu, i)) * (i < n ? sound : 0.5) <= 1;
    return is_sound;
}

void jacobian_times(SparseJacobian *j, const double *x, double dt, double *out)
{
    int n = j->model->states;
    double *z = j->vector;
    for (int i = 0; i < j->size; i++) {
        z[i] = i < n && x ? x[i] : 0;
        j->terms[i] = 0;
    }
    fill(out, 0, n);
    for (int at = 0; at < j->count; at++) {
        int e = j->by_row[at], row = j->row[e], column = j->column[e];
        double term = j->value[e] * (column >= 0 ? z[column] : column == TIME_COLUMN ? dt : 0);
        *(row < n ? out + row : z + row) += term;
        j->terms[row] += column >= n ? fabs(j->value[e]) * j->terms[column] : fabs(term);
    }
}
