/* The candidates for an outcome in every cell of a grid.
 *
 * Every root is carried from cell to cell, the infeasible ones too, so an outcome is met in the first cell
 * where it becomes possible. Fresh starts in each cell, and a full search now and then, find the roots that
 * no neighbour has.
 */
#include "roots/multistart.h"

enum { MOST_ROOTS = 24, TRACKING_ITERATIONS = 30 };

/* The roots of one regime in the current cell, and in the one before. */
typedef struct {
    int count, worth_starting, flags[MOST_ROOTS];
    double *roots, *earlier;
} Sheets;

typedef struct {
    MapJob *job;
    Newton *newton;
    int n;
    double *given, *c, *root;
} Walker;

static int walker_start(Walker *w, MapJob *job)
{
    const Model *model = job->space.model;
    *w = (Walker){.job = job, .n = model->states, .newton = newton_create(&job->space)};
    w->given = malloc(sizeof(double) * (size_t)(model->givens + model->constants + 2 * w->n));
    if (!w->given || !w->newton) {
        job->failed = 1;
        return 0;
    }
    w->newton->space.c = w->c = w->given + model->givens;
    w->root = w->c + model->constants;
    return 1;
}

static void walker_end(Walker *w)
{
    free(w->newton);
    free(w->given);
}

static void move_to(Walker *w, double x, double y)
{
    const MapJob *job = w->job;
    for (int i = 0; i < job->space.model->givens; i++)
        w->given[i] = job->axis[i] == 1 ? x : job->axis[i] == 2 ? y : job->given[i];
    job->space.model->prepare(w->given, w->c);
}

static void enter(Walker *w, int regime)
{
    const MapJob *job = w->job;
    const double *pins = job->pins + (size_t)regime * (size_t)job->space.model->switches;
    newton_select(w->newton, job->roles + (size_t)regime * (size_t)w->n, pins, UNKNOWN, UNKNOWN);
}

static int could_invade(const Walker *w, int i)
{
    return w->newton->roles[i] == ABSENT && !w->job->excluded[i];
}

/* Evaluates the rates and guards at y, and their magnitudes. */
static void look_at(Walker *w, const double *y)
{
    Newton *s = w->newton;
    const Model *model = s->space.model;
    copy(s->mode, s->pins, model->switches);
    model->choose(0, y, w->c, s->mode);
    model->rates(0, y, w->c, s->mode, s->out);
    model->guards(0, y, w->c, s->mode, s->out + w->n);
    model->magnitudes(0, y, w->c, s->mode, s->size);
}

/* Whether a root known to six digits is surely no candidate. Most are not, and need no more work. */
static int is_far_off(Walker *w, const double *y)
{
    Newton *s = w->newton;
    int unsettled_quota = 0;
    for (int i = 0; i < w->n; i++) {
        if (s->roles[i] == UNKNOWN && y[i] < s->space.low[i] - 1e-4 * s->space.scale[i])
            return 1;
        unsettled_quota |= s->roles[i] >= LATER;
    }
    if (unsettled_quota)
        return 0;
    look_at(w, y);
    for (int i = 0; i < w->n; i++)
        if (could_invade(w, i) && s->out[i] > 1e-4 * s->size[i])
            return 1;
    for (int g = w->n; g < w->n + s->space.model->switches; g++)
        if (s->out[g] < -1e-4 * s->size[g])
            return 1;
    return 0;
}

/* Refines w->root. Returns its flags if it is a candidate, and else 0. */
static int candidate_flags(Walker *w)
{
    Newton *s = w->newton;
    fill(w->root + w->n, 0, w->n);
    if (!newton_solve(s, w->root, UNRESTRAINED, TRACKING_ITERATIONS))
        return 0;
    newton_uncertainty(s, w->root + w->n);
    int flags = search_complete(s, w->root);
    if (!(flags & FEASIBLE))
        return 0;
    look_at(w, w->root);
    for (int i = 0; i < w->n; i++) {
        if (could_invade(w, i) && s->out[i] > 1e-10 * s->size[i])
            return 0;
        if (could_invade(w, i) && !(s->out[i] < -1e-10 * s->size[i]))
            flags |= DELICATE;
    }
    for (int g = 0; g < s->space.model->switches; g++)
        if (!IS_NAN(s->pins[g]) && s->out[w->n + g] < 1e-10 * s->size[w->n + g])
            flags |= DELICATE;
    return flags & (SINGULAR | UNSETTLED) ? flags | DELICATE : flags;
}

static int are_close(const Walker *w, const double *first, const double *second, double tolerance)
{
    for (int i = 0; i < w->n; i++) {
        double size = fabs(first[i]) + 1e-6 * w->job->space.scale[i];
        if (w->newton->roles[i] == UNKNOWN && fabs(first[i] - second[i]) > tolerance * size)
            return 0;
    }
    return 1;
}

/* Keeps w->root as a candidate of the cell, unless it has it already. */
static void record(Walker *w, long long cell, int regime, int flags)
{
    MapJob *job = w->job;
    for (long long at = job->first[cell]; at >= 0; at = job->following[at])
        if (job->regime[at] == regime &&
            (flags & job->flags[at] & SINGULAR || are_close(w, job->y + at * w->n, w->root, 1e-7)))
            return;
    long long at = __atomic_fetch_add(&job->count, 1, __ATOMIC_RELAXED);
    if (at >= job->capacity)
        return;
    copy(job->y + at * w->n, w->root, w->n);
    job->regime[at] = regime;
    job->flags[at] = flags;
    job->following[at] = job->first[cell];
    job->first[cell] = at;
}

/* Carries the roots to the current cell, by extrapolation where the walk has gone straight on. */
static void carry(Walker *w, Sheets *sheets, double stride_ratio)
{
    int n = w->n, kept = 0;
    for (int k = 0; k < sheets->count; k++) {
        double *root = sheets->roots + 2 * n * k, *earlier = sheets->earlier + n * k;
        for (int i = 0; i < n; i++)
            w->root[i] = root[i] + stride_ratio * (root[i] - earlier[i]);
        int alive = newton_track(w->newton, w->root);
        if (!alive && stride_ratio != 0) {
            copy(w->root, root, n);
            alive = newton_track(w->newton, w->root);
        }
        for (int other = 0; alive && other < kept; other++)
            alive = !are_close(w, sheets->roots + 2 * n * other, w->root, 1e-5) && !w->newton->singular;
        if (!alive)
            continue;
        copy(sheets->earlier + n * kept, root, n);
        root = sheets->roots + 2 * n * kept++;
        for (int i = 0; i < n; i++) {
            root[i] = w->root[i];
            root[n + i] = 1e-6 * fabs(root[i]);
        }
    }
    sheets->count = kept;
}

static void start_afresh(Walker *w, Sheets *sheets, int starts, unsigned long long seed)
{
    Search search = {.starts = starts, .most_starts = 20 * starts, .capacity = MOST_ROOTS, .keep_infeasible = 1,
                     .seed = seed, .roots = sheets->roots, .flags = sheets->flags, .found = sheets->count};
    search_regime(w->newton, w->newton->roles, w->newton->pins, &search);
    for (; sheets->count < search.found; sheets->count++)
        copy(sheets->earlier + w->n * sheets->count, sheets->roots + 2 * w->n * sheets->count, w->n);
    if (starts > 1)
        sheets->worth_starting = w->newton->ever_regular;
    if (search.found == MOST_ROOTS)
        w->job->failed = 2;
}

static void survey_band(Walker *w, Sheets *all, int band)
{
    MapJob *job = w->job;
    int first_row = band * job->band_rows, turn = 0;
    int rows = first_row + job->band_rows > job->rows ? job->rows - first_row : job->band_rows;
    double owed_starts = 0;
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
        move_to(w, job->xs[row], *y);
        /* A band may start on an edge, such as a total of 0, where there is little to find. */
        int thorough = step % job->search_every == 0 || (along == 1 && row < first_row + 2);
        for (int r = 0; r < job->regimes; r++) {
            /* A regime whose equations were singular wherever they were tried is seldom tried again. */
            int tried = thorough && (all[r].worth_starting || row < first_row + 2 || job->search_every < 64);
            if (!all[r].count && !tried)
                continue;
            enter(w, r);
            carry(w, &all[r], ratio);
            if (tried)
                start_afresh(w, &all[r], job->starts, 1000 * seed);
        }
        owed_starts += thorough ? 0 : job->fresh_starts;
        for (int idle = 0; owed_starts >= 1 && idle < job->regimes; turn = (turn + 1) % job->regimes) {
            idle = all[turn].worth_starting ? 0 : idle + 1;
            if (idle)
                continue;
            enter(w, turn);
            start_afresh(w, &all[turn], 1, 7 * seed + 13 * (unsigned long long)owed_starts-- + 1);
        }
        for (int r = 0; r < job->regimes; r++)
            for (int k = 0; k < all[r].count; k++) {
                enter(w, r);
                double *root = all[r].roots + 2 * w->n * k;
                if (is_far_off(w, root))
                    continue;
                copy(w->root, root, w->n);
                int flags = candidate_flags(w);
                if (flags)
                    record(w, cell, r, flags);
                for (int i = 0; i < w->n; i++)
                    if (w->newton->roles[i] >= LATER)
                        root[i] = all[r].earlier[w->n * k + i] = w->root[i];
            }
        __atomic_fetch_add(&job->finished, 1, __ATOMIC_RELAXED);
    }
}

EXPORT void stoichc_survey(MapJob *job)
{
    Walker w;
    size_t each = 3 * (size_t)job->space.model->states * MOST_ROOTS;
    Sheets *all = calloc((size_t)job->regimes, sizeof *all);
    double *storage = malloc(sizeof(double) * each * (size_t)job->regimes);
    if (walker_start(&w, job) && all && storage) {
        for (int r = 0; r < job->regimes; r++) {
            all[r].roots = storage + each * (size_t)r;
            all[r].earlier = all[r].roots + 2 * w.n * MOST_ROOTS;
        }
        for (long long band; (band = __atomic_fetch_add(&job->next, 1, __ATOMIC_RELAXED)) * job->band_rows < job->rows;)
            survey_band(&w, all, (int)band);
    } else {
        job->failed = 1;
    }
    walker_end(&w);
    free(all);
    free(storage);
}

/* Whether `cell` has the like of candidate `at` already: one of its regime, and the closest to it. */
static int has_like(Walker *w, long long cell, long long from, long long at)
{
    const MapJob *job = w->job;
    int here = 0, there = 0;
    for (long long other = job->first[from]; other >= 0; other = job->following[other])
        here += job->regime[other] == job->regime[at];
    for (long long other = job->first[cell]; other >= 0; other = job->following[other])
        there += job->regime[other] == job->regime[at] && are_close(w, job->y + other * w->n, job->y + at * w->n, 0.2);
    return there >= here;
}

static void spread_from(Walker *w, long long from)
{
    static const int ROW_STEP[] = {-1, 1, 0, 0}, COLUMN_STEP[] = {0, 0, -1, 1};
    MapJob *job = w->job;
    for (long long at = job->first[from]; at >= 0; at = job->following[at])
        for (int side = 0; side < 4; side++) {
            long long row = from / job->columns + ROW_STEP[side], column = from % job->columns + COLUMN_STEP[side];
            enter(w, job->regime[at]);
            if (row < 0 || row >= job->rows || column < 0 || column >= job->columns ||
                has_like(w, row * job->columns + column, from, at))
                continue;
            move_to(w, job->xs[row], job->ys[column]);
            copy(w->root, job->y + at * w->n, w->n);
            int flags = candidate_flags(w);
            if (flags)
                record(w, row * job->columns + column, job->regime[at], flags);
        }
}

EXPORT void stoichc_spread(MapJob *job)
{
    Walker w;
    long long cells = (long long)job->rows * job->columns, before = -1;
    /* Passes in turn forwards and backwards, until one adds nothing. */
    for (int ready = walker_start(&w, job), pass = 0; ready && job->count != before && pass < 64; pass++) {
        before = job->count;
        for (long long step = 0; step < cells && job->count < job->capacity; step++) {
            if (__atomic_load_n(&job->cancelled, __ATOMIC_RELAXED))
                break;
            spread_from(&w, pass % 2 ? cells - 1 - step : step);
        }
    }
    walker_end(&w);
}

EXPORT void stoichc_examine(MapJob *job, long long count, const double *places, const int *regime, double *y,
                            int *flags, double *modes, double *jacobians)
{
    Walker w;
    const Model *model = job->space.model;
    int n = model->states, ready = walker_start(&w, job);
    for (long long at = 0; ready && at < count; at++, y += n, jacobians += n * n) {
        Newton *s = w.newton;
        move_to(&w, places[2 * at], places[2 * at + 1]);
        enter(&w, regime[at]);
        if (!flags[at]) {
            copy(w.root, y, n);
            flags[at] = candidate_flags(&w);
            copy(y, w.root, flags[at] ? n : 0);
        }
        double *mode = modes + at * model->switches;
        copy(mode, s->pins, model->switches);
        model->choose(0, y, w.c, mode);
        model->jacobian(0, y, w.c, mode, s->rate, s->jacobian);
        /* The diagonal of an idle state must neither lead nor dwarf the others. */
        double idle = 0;
        for (int i = 0; i < n; i++)
            for (int j = 0; j < n; j++) {
                int live = s->roles[i] != ABSENT && s->roles[j] != ABSENT && !job->excluded[i] && !job->excluded[j];
                double size = model->state_kind[i] == PER_CAPITA ? y[i] : 1;
                jacobians[i * n + j] = live && flags[at] ? size * s->jacobian[i * (n + 1) + j] : 0;
                idle = i == j ? larger(idle, fabs(jacobians[i * n + j])) : idle;
            }
        for (int i = 0; i < n; i++)
            if (s->roles[i] == ABSENT || job->excluded[i])
                jacobians[i * n + i] = idle > 0 ? -idle : could_invade(&w, i) ? s->rate[i] : -1;
    }
    walker_end(&w);
}
