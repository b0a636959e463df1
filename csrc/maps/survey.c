/* The first pass over a map, in bands of rows.
 *
 * Every root is carried from cell to cell, the infeasible ones too, so an outcome is met in the first cell
 * where it becomes possible. Fresh starts in each cell, and a full search now and then, find the roots that
 * no neighbour has.
 */
#include "maps/cell.h"

/* The room for one regime's roots. A map that needs more fails, and says so. */
enum { MOST_ROOTS = 24 };
/* A search that keeps finding roots may take this many times the starts that it was given. */
enum { MOST_STARTS_FACTOR = 20 };
/* With full searches this many cells apart or more, time is short, and they skip regimes that were always singular. */
enum { SPARSE_SEARCHES = 64 };
/* Strides in the seed, so that neighbouring cells, and one cell's starts, differ in spread and style of step. */
enum { CELL_STRIDE = 7, START_STRIDE = 13 };
/* The relative error that newton_track leaves, and the distance within which two tracked roots have merged. */
static const double TRACKED_ERROR = 1e-6, SAME_BRANCH = 1e-5;

/* The roots of one regime in the current cell, and in the one before. */
typedef struct {
    int count, worth_starting, flags[MOST_ROOTS];
    double *roots, *earlier;
} Branches;

/* Carries the roots to the current cell, by extrapolation where the walk has gone straight on. */
static void carry(Cursor *s, Branches *branches, double stride_ratio)
{
    int n = s->n, kept = 0;
    for (int k = 0; k < branches->count; k++) {
        double *root = branches->roots + 2 * n * k, *earlier = branches->earlier + n * k;
        for (int i = 0; i < n; i++)
            s->root[i] = root[i] + stride_ratio * (root[i] - earlier[i]);
        int alive = newton_track(s->newton, s->root);
        if (!alive && stride_ratio != 0) {
            copy(s->root, root, n);
            alive = newton_track(s->newton, s->root);
        }
        for (int other = 0; alive && other < kept; other++)
            alive = !roots_are_close(s, branches->roots + 2 * n * other, s->root, SAME_BRANCH) && !s->newton->singular;
        if (!alive)
            continue;
        copy(branches->earlier + n * kept, root, n);
        root = branches->roots + 2 * n * kept++;
        for (int i = 0; i < n; i++) {
            root[i] = s->root[i];
            root[n + i] = TRACKED_ERROR * fabs(root[i]);
        }
    }
    branches->count = kept;
}

static void start_afresh(Cursor *s, Branches *branches, int starts, unsigned long long seed)
{
    Search search = {.starts = starts, .most_starts = MOST_STARTS_FACTOR * starts, .capacity = MOST_ROOTS,
                     .keep_infeasible = 1, .seed = seed, .roots = branches->roots, .flags = branches->flags,
                     .found = branches->count};
    multistart_regime(s->newton, s->newton->roles, s->newton->pins, &search);
    for (; branches->count < search.found; branches->count++)
        copy(branches->earlier + s->n * branches->count, branches->roots + 2 * s->n * branches->count, s->n);
    if (starts > 1)
        branches->worth_starting = s->newton->ever_regular;
    if (search.found == MOST_ROOTS)
        s->job->failed = MAP_TOO_MANY_ROOTS;
}

static void survey_band(Cursor *s, Branches *all, int band)
{
    MapJob *job = s->job;
    int first_row = band * job->band_rows, turn = 0;
    int rows = first_row + job->band_rows > job->rows ? job->rows - first_row : job->band_rows;
    double starts_due = 0;
    for (int r = 0; r < job->regimes; r++)
        all[r].count = 0;
    for (long long step = 0; step < (long long)rows * job->columns; step++) {
        int row = first_row + (int)(step / job->columns), along = (int)(step % job->columns);
        int way = (row - first_row) % 2 ? -1 : 1, column = way > 0 ? along : job->columns - 1 - along;
        const double *y = job->ys + column;
        double ratio = along < 2 || y[-way] == y[-2 * way] ? 0 : (y[0] - y[-way]) / (y[-way] - y[-2 * way]);
        long long cell = (long long)row * job->columns + column;
        unsigned long long seed = (unsigned long long)(cell + (long long)job->rows_before * job->columns);
        if (__atomic_load_n(&job->cancelled, __ATOMIC_RELAXED))
            return;
        cursor_move(s, job->xs[row], *y);
        /* A band may start on an edge, such as a total of 0, where there is little to find. */
        int thorough = step % job->search_every == 0 || (along == 1 && row < first_row + 2);
        for (int r = 0; r < job->regimes; r++) {
            /* A regime whose equations were singular wherever they were tried is seldom tried again. */
            int hopeful = all[r].worth_starting || row < first_row + 2 || job->search_every < SPARSE_SEARCHES;
            int tried = thorough && hopeful;
            if (!all[r].count && !tried)
                continue;
            cursor_select(s, r);
            carry(s, &all[r], ratio);
            if (tried)
                start_afresh(s, &all[r], job->starts, START_NUMBERS * seed);
        }
        starts_due += thorough ? 0 : job->fresh_starts;
        for (int idle = 0; starts_due >= 1 && idle < job->regimes; turn = (turn + 1) % job->regimes) {
            idle = all[turn].worth_starting ? 0 : idle + 1;
            if (idle)
                continue;
            cursor_select(s, turn);
            start_afresh(s, &all[turn], 1, CELL_STRIDE * seed + START_STRIDE * (unsigned long long)starts_due + 1);
            starts_due--;
        }
        for (int r = 0; r < job->regimes; r++)
            for (int k = 0; k < all[r].count; k++) {
                cursor_select(s, r);
                double *root = all[r].roots + 2 * s->n * k;
                if (cannot_be_candidate(s, root))
                    continue;
                copy(s->root, root, s->n);
                int flags = candidate_flags(s);
                if (flags)
                    record_candidate(s, cell, r, flags);
                for (int i = 0; i < s->n; i++)
                    if (s->newton->roles[i] >= LATER)
                        root[i] = all[r].earlier[s->n * k + i] = s->root[i];
            }
        __atomic_fetch_add(&job->finished, 1, __ATOMIC_RELAXED);
    }
}

EXPORT void stoichc_survey(MapJob *job)
{
    Cursor s;
    size_t each = 3 * (size_t)job->space.model->states * MOST_ROOTS;
    Branches *all = calloc((size_t)job->regimes, sizeof *all);
    double *storage = malloc(sizeof(double) * each * (size_t)job->regimes);
    if (cursor_start(&s, job) && all && storage) {
        for (int r = 0; r < job->regimes; r++) {
            all[r].roots = storage + each * (size_t)r;
            all[r].earlier = all[r].roots + 2 * s.n * MOST_ROOTS;
        }
        for (;;) {
            long long band = __atomic_fetch_add(&job->next, 1, __ATOMIC_RELAXED);
            if (band * job->band_rows >= job->rows)
                break;
            survey_band(&s, all, (int)band);
        }
    } else {
        job->failed = MAP_NO_MEMORY;
    }
    cursor_end(&s);
    free(all);
    free(storage);
}
