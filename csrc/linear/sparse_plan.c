#include "linear/sparse_plan.h"

/* Places in the factors are ints. */
static const double MOST_ENTRIES = 5e8;
/* An operation in the dense block costs this share of a sparse one, and a row costs this many. */
static const double DENSE_COST = 0.2, ROW_COST = 4;

/* Short rows spend more on finding their updates than on making them. So up to this many for an entry are listed. */
static const double MOST_UPDATES = 6;

static int *ints(int count)
{
    return calloc((size_t)count + 1, sizeof(int));
}

static int compare(const void *a, const void *b)
{
    return *(const int *)a - *(const int *)b;
}

/* Links the entries of each row: `first` by turn, and `next` by entry, each 1 more than an entry's number or 0. */
static void link_rows(SparseLU *lu, const Pattern *pattern, int *first, int *next)
{
    for (int turn = 0; turn < lu->size; turn++)
        lu->turn[lu->order[turn]] = turn;
    for (int e = 0; e < pattern->count; e++)
        if (pattern->column[e] >= 0) {
            next[e] = first[lu->turn[pattern->row[e]]];
            first[lu->turn[pattern->row[e]]] = e + 1;
        }
}

/* Lists the columns of a row's own entries, and of those that the rows above bring in. Returns how many. */
static int list_row(SparseLU *lu, const Pattern *pattern, int row, int first, const int *next, int *seen, int *list)
{
    int count = 0, is_dense = row >= lu->sparse, limit = is_dense ? lu->sparse : lu->size;
    if (!is_dense)
        seen[list[count++] = row] = row + 1;
    for (int e = first; e; e = next[e - 1]) {
        int column = lu->turn[pattern->column[e - 1]];
        if (column < limit && seen[column] != row + 1)
            seen[list[count++] = column] = row + 1;
    }
    for (int i = 0; i < count; i++) {
        int above = list[i];
        if (above >= row)
            continue;
        lu->factor_work += ROW_COST + lu->start[above + 1] - lu->diagonal[above];
        for (int at = lu->diagonal[above] + 1; at < lu->start[above + 1]; at++)
            if (lu->column[at] < limit && seen[lu->column[at]] != row + 1)
                seen[list[count++] = lu->column[at]] = row + 1;
    }
    qsort(list, (size_t)count, sizeof(int), compare);
    return count;
}

static int find_fill(SparseLU *lu, const Pattern *pattern, double budget, const int *first, const int *next, int *seen)
{
    int dense = lu->size - lu->sparse;
    size_t room = 0;
    lu->factor_work = DENSE_COST * dense * dense * dense / 3 + ROW_COST * lu->size;
    for (int row = 0; row < lu->size; row++) {
        int start = lu->start[row];
        if (lu->factor_work > budget || start + (double)dense * dense > MOST_ENTRIES)
            return 0;
        if ((size_t)(start + lu->size) > room) {
            int *column = realloc(lu->column, sizeof(int) * (room = 2 * (size_t)(start + lu->size)));
            if (!column)
                return 0;
            lu->column = column;
        }
        lu->start[row + 1] = start + list_row(lu, pattern, row, first[row], next, seen, lu->column + start);
        for (lu->diagonal[row] = start; lu->diagonal[row] < lu->start[row + 1]; lu->diagonal[row]++)
            if (lu->column[lu->diagonal[row]] == row)
                break;
    }
    lu->length = lu->start[lu->size] + dense * dense;
    lu->planning_work = fmax(lu->factor_work, lu->planning_work);
    return lu->planning_work <= budget;
}

static void list_updates(SparseLU *lu, int row)
{
    int count = row ? lu->updates_end[row - 1] : 0;
    for (int at = lu->start[row]; at < lu->start[row + 1] && lu->column[at] < row; at++)
        for (int from = lu->diagonal[lu->column[at]] + 1; from < lu->start[lu->column[at] + 1]; from++)
            lu->updates[count++] = (Update){lu->where[lu->column[from]], at, from};
    lu->updates_end[row] = count;
}

static double count_updates(const SparseLU *lu)
{
    double count = 0;
    for (int row = 0; row < lu->size; row++)
        for (int at = lu->start[row]; at < lu->start[row + 1] && lu->column[at] < row; at++)
            count += lu->start[lu->column[at] + 1] - lu->diagonal[lu->column[at]] - 1;
    return count;
}

static void find_slots(SparseLU *lu, const Pattern *pattern, const int *first, const int *next)
{
    int dense = lu->size - lu->sparse;
    for (int e = 0; e < pattern->count; e++)
        lu->slot[e] = lu->length + LEFT_OUT_AT;
    for (int row = 0; row < lu->size; row++) {
        for (int at = lu->start[row]; at < lu->start[row + 1]; at++)
            lu->where[lu->column[at]] = at;
        for (int column = lu->sparse; row >= lu->sparse && column < lu->size; column++)
            lu->where[column] = lu->start[lu->size] + (row - lu->sparse) * dense + column - lu->sparse;
        for (int e = first[row]; e; e = next[e - 1])
            lu->slot[e - 1] = lu->where[lu->turn[pattern->column[e - 1]]];
        lu->diagonal[row] = lu->where[row];
        if (lu->updates)
            list_updates(lu, row);
    }
}

static int make_pass(Pass *pass, int rows, int count)
{
    count += RECENT_ROWS * rows;
    pass->target = ints(rows);
    pass->end = ints(rows);
    pass->column = ints(count);
    pass->source = ints(count);
    pass->scale = ints(count);
    pass->value = malloc(sizeof(double) * ((size_t)count + 1));
    return pass->target && pass->end && pass->column && pass->source && pass->scale && pass->value;
}

static void begin_row(const SparseLU *lu, Pass *pass)
{
    for (int back = 0; back < RECENT_ROWS; back++, pass->count++)
        pass->source[pass->count] = pass->scale[pass->count] = lu->length + ZERO_AT;
}

static void add_entry(const SparseLU *lu, Pass *pass, int at, int scale)
{
    int column = lu->number[lu->column[at]], back = 0;
    while (back < RECENT_ROWS && (back >= pass->rows || pass->target[pass->rows - 1 - back] != column))
        back++;
    int entry = back == RECENT_ROWS ? pass->count++ : back + (pass->rows ? pass->end[pass->rows - 1] : 0);
    pass->column[entry] = column;
    pass->source[entry] = at;
    pass->scale[entry] = scale;
}

static void end_row(const SparseLU *lu, Pass *pass, int row)
{
    pass->target[pass->rows] = lu->number[row];
    pass->end[pass->rows++] = pass->count;
}

/* An unknown is REACHED if the forward pass can make it other than 0, and READ if a wanted one depends on it. */
enum { REACHED = 1, READ = 2 };

static void plan_passes(SparseLU *lu, int *use)
{
    memset(use, 0, sizeof(int) * (size_t)lu->size);
    lu->needed = lu->wanted;
    for (int row = 0; row < lu->size; row++) {
        int is_wanted = lu->order[row] < lu->wanted, is_changed = 0, at = lu->start[row];
        use[row] |= is_wanted || row >= lu->sparse ? REACHED | READ : 0;
        for (; at < lu->start[row + 1] && lu->column[at] < row; at++)
            if (use[lu->column[at]] & REACHED) {
                if (!is_changed++)
                    begin_row(lu, &lu->forward);
                add_entry(lu, &lu->forward, at, lu->diagonal[lu->column[at]]);
                use[row] |= REACHED;
            }
        for (; use[row] & READ && at < lu->start[row + 1]; at++)
            use[lu->column[at]] |= READ;
        lu->number[row] = is_wanted ? lu->order[row] : use[row] ? lu->needed++ : -1;
        if (is_changed)
            end_row(lu, &lu->forward, row);
    }
    for (int row = lu->sparse - 1; row >= 0; row--)
        if (use[row] & READ) {
            begin_row(lu, &lu->backward);
            /* The unknown that was found last comes last, so that the others need not wait for it. */
            for (int at = lu->start[row + 1] - 1; at > lu->diagonal[row]; at--)
                add_entry(lu, &lu->backward, at, lu->length + ONE_AT);
            lu->pivot_source[lu->backward.rows] = lu->diagonal[row];
            end_row(lu, &lu->backward, row);
        }
    int dense = lu->size - lu->sparse;
    lu->solve_work = (double)lu->forward.count + lu->backward.count + DENSE_COST * dense * dense;
}

static int complete(SparseLU *lu, const Pattern *pattern, double budget, int *first, int *next, int *marks)
{
    int size = lu->size;
    int **by_unknown[] = {&lu->order, &lu->turn, &lu->start, &lu->diagonal, &lu->number, &lu->pivot_source, &lu->where};
    for (size_t i = 0; i < sizeof by_unknown / sizeof *by_unknown; i++)
        if (!(*by_unknown[i] = ints(size)))
            return 0;
    if ((lu->sparse = order_unknowns(pattern, budget, lu->order, &lu->planning_work)) < 0)
        return 0;
    link_rows(lu, pattern, first, next);
    if (!find_fill(lu, pattern, budget, first, next, marks))
        return 0;
    lu->slot = ints(pattern->count);
    lu->value = malloc(sizeof(double) * ((size_t)lu->length + SPARE_VALUES));
    lu->pivot = malloc(sizeof(double) * (size_t)size);
    lu->x = malloc(sizeof(double) * 2 * (size_t)size);
    if (!lu->slot || !lu->value || !lu->pivot || !lu->x)
        return 0;
    if (!make_pass(&lu->forward, size, lu->start[size]) || !make_pass(&lu->backward, size, lu->start[size]))
        return 0;
    double updates = count_updates(lu);
    if (updates < fmin(MOST_UPDATES * lu->start[size], MOST_ENTRIES) && (lu->updates_end = ints(size)))
        lu->updates = malloc(sizeof(Update) * ((size_t)updates + 1));
    find_slots(lu, pattern, first, next);
    plan_passes(lu, marks);
    return 1;
}

SparseLU *sparse_plan(const Pattern *pattern, int wanted, double budget)
{
    SparseLU *lu = calloc(1, sizeof *lu);
    int size = pattern->size, *scratch = ints(2 * size + pattern->count);
    if (lu)
        *lu = (SparseLU){.size = size, .wanted = wanted};
    if (!lu || !scratch || !complete(lu, pattern, budget, scratch, scratch + 2 * size, scratch + size)) {
        sparse_free(lu);
        lu = NULL;
    }
    free(scratch);
    return lu;
}

static void free_pass(Pass *pass)
{
    void *owned[] = {pass->target, pass->end, pass->column, pass->source, pass->scale, pass->value};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++)
        free(owned[i]);
}

void sparse_free(SparseLU *lu)
{
    if (!lu)
        return;
    free_pass(&lu->forward);
    free_pass(&lu->backward);
    void *owned[] = {lu->order, lu->turn, lu->start, lu->diagonal, lu->column, lu->value, lu->slot, lu->number,
                     lu->pivot_source, lu->pivot, lu->updates, lu->updates_end, lu->where, lu->x};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++)
        free(owned[i]);
    free(lu);
}
