/* Markowitz's rule on the diagonal: next comes the unknown with the least product of its row's and column's lengths.
 * It follows a band from its ends, and makes use of a pattern that runs one way, as a running sum's does.
 * Source: Duff, Erisman and Reid, Direct Methods for Sparse Matrices, chapter 7. */
#include "linear/ordering.h"

/* A row or column with this many times the root of the size goes last, as to keep it up to date would be quadratic. */
static const double LONG_LINE = 10;
/* What is left is dense once it has at least LEAST_DENSE unknowns, and the sparsest has this share of them. */
static const double DENSE_SHARE = 0.3;
enum { LEAST_DENSE = 24 };

/* A row or a column, without the diagonal: a stretch of the pool. */
typedef struct {
    size_t start;
    int length, room;
} Line;

typedef struct {
    int size, left, failed;
    /* Rows and then columns. */
    Line *line;
    int *pool;
    size_t used, room;
    /* A heap of the unknowns that are left, and the place of each in it. Of equal costs, the oldest comes first. */
    int *heap, *place;
    double *cost;
    long long *age, *mark, clock;
} Elimination;

static void append(Elimination *g, Line *line, int unknown)
{
    if (line->length == line->room) {
        int room = 2 * line->room + 4;
        if (g->used + (size_t)room > g->room) {
            int *pool = realloc(g->pool, sizeof(int) * (2 * g->room + (size_t)room));
            if ((g->failed |= !pool))
                return;
            g->pool = pool;
            g->room = 2 * g->room + (size_t)room;
        }
        memcpy(g->pool + g->used, g->pool + line->start, sizeof(int) * (size_t)line->length);
        line->start = g->used;
        line->room = room;
        g->used += (size_t)room;
    }
    g->pool[line->start + (size_t)line->length++] = unknown;
}

INLINE int comes_before(const Elimination *g, int a, int b)
{
    return g->cost[a] < g->cost[b] || (g->cost[a] == g->cost[b] && g->age[a] < g->age[b]);
}

static void settle(Elimination *g, int unknown, int at)
{
    for (; at > 0 && comes_before(g, unknown, g->heap[(at - 1) / 2]); at = (at - 1) / 2)
        g->place[g->heap[at] = g->heap[(at - 1) / 2]] = at;
    for (int child; (child = 2 * at + 1) < g->left; at = child) {
        child += child + 1 < g->left && comes_before(g, g->heap[child + 1], g->heap[child]);
        if (!comes_before(g, g->heap[child], unknown))
            break;
        g->place[g->heap[at] = g->heap[child]] = at;
    }
    g->place[g->heap[at] = unknown] = at;
}

static void price(Elimination *g, int unknown)
{
    g->cost[unknown] = (double)g->line[unknown].length * g->line[g->size + unknown].length;
    g->age[unknown] = ++g->clock;
    settle(g, unknown, g->place[unknown]);
}

/* Drops from a line its repeats and the unknowns that have left the heap, and marks the rest. */
static void tidy(Elimination *g, Line *line)
{
    int *list = g->pool + line->start, kept = 0;
    g->clock++;
    for (int at = 0; at < line->length; at++)
        if (g->place[list[at]] >= 0 && g->mark[list[at]] != g->clock)
            g->mark[list[kept++] = list[at]] = g->clock;
    line->length = kept;
}

/* Adds the pivot's row to each row that has it, and the same for columns. Returns the work that this took. */
static double eliminate(Elimination *g, int pivot)
{
    double work = 0;
    for (int side = 0; side < 2; side++) {
        const Line *along = g->line + side * g->size + pivot, *across = g->line + !side * g->size + pivot;
        for (int i = 0; i < across->length; i++) {
            int other = g->pool[across->start + (size_t)i];
            Line *line = g->line + side * g->size + other;
            work += line->length + along->length;
            tidy(g, line);
            for (int j = 0; j < along->length; j++) {
                int added = g->pool[along->start + (size_t)j];
                if (added != other && g->mark[added] != g->clock)
                    append(g, line, added);
            }
            price(g, other);
        }
    }
    return work;
}

/* Puts the unknowns with long lines at the end of `order`, and the others in the heap. */
static void start(Elimination *g, const Pattern *pattern, int *order)
{
    int size = g->size, last = size;
    for (int e = 0; e < pattern->count; e++)
        if (pattern->column[e] >= 0 && pattern->column[e] != pattern->row[e]) {
            append(g, g->line + pattern->row[e], pattern->column[e]);
            append(g, g->line + size + pattern->column[e], pattern->row[e]);
        }
    for (int line = 0; line < 2 * size; line++)
        tidy(g, g->line + line);
    for (int i = 0; i < size; i++)
        if (fmax(g->line[i].length, g->line[size + i].length) > LONG_LINE * sqrt(size))
            g->place[order[--last] = i] = -1;
    for (int i = 0; i < size; i++)
        if (g->place[i] >= 0) {
            tidy(g, g->line + i);
            tidy(g, g->line + size + i);
            g->place[i] = g->left++;
            price(g, i);
        }
}

static int fill_order(Elimination *g, double budget, int *order, double *work)
{
    int done = 0;
    while (g->left > 0) {
        int pivot = g->heap[0];
        if (g->left >= LEAST_DENSE && sqrt(g->cost[pivot]) > DENSE_SHARE * g->left)
            break;
        if (--g->left > 0)
            settle(g, g->heap[g->left], 0);
        g->place[order[done++] = pivot] = -1;
        *work += eliminate(g, pivot);
        if (*work > budget || g->failed)
            return -1;
    }
    memcpy(order + done, g->heap, sizeof(int) * (size_t)g->left);
    return g->size - done < LEAST_DENSE ? g->size : done;
}

int order_unknowns(const Pattern *pattern, double budget, int *order, double *work)
{
    size_t size = (size_t)pattern->size, room = 4 * (size_t)pattern->count + 1;
    Elimination g = {.size = pattern->size, .room = room, .pool = malloc(sizeof(int) * room)};
    g.line = calloc(2 * size, sizeof(Line));
    g.heap = calloc(2 * size, sizeof(int));
    g.cost = calloc(size, sizeof(double));
    g.age = calloc(2 * size, sizeof(long long));
    int sparse = -1;
    *work = 0;
    if (g.pool && g.line && g.heap && g.cost && g.age) {
        g.place = g.heap + size;
        g.mark = g.age + size;
        start(&g, pattern, order);
        sparse = g.failed ? -1 : fill_order(&g, budget, order, work);
    }
    free(g.pool);
    free(g.line);
    free(g.heap);
    free(g.cost);
    free(g.age);
    return sparse;
}
