/* Tries each candidate in the cells next to it, to fill in what the survey met late. */
#include "maps/cell.h"

/* Roots of neighbouring cells within this relative distance count as one branch. Less costs more solves. */
static const double COUNTERPART_DISTANCE = 0.2;
/* A pass carries a candidate any distance in its own direction, so only a winding region needs many. */
enum { MOST_PASSES = 64 };

/* Whether `cell` has the like of candidate `at` already: one of its regime, and the closest to it. */
static int has_counterpart(Cursor *s, long long cell, long long from, long long at)
{
    const MapJob *job = s->job;
    int here = 0, there = 0;
    for (long long other = job->first[from]; other >= 0; other = job->following[other])
        here += job->regime[other] == job->regime[at];
    for (long long other = job->first[cell]; other >= 0; other = job->following[other])
        there += job->regime[other] == job->regime[at] &&
                 roots_are_close(s, job->y + other * s->n, job->y + at * s->n, COUNTERPART_DISTANCE);
    return there >= here;
}

static void spread_from(Cursor *s, long long from)
{
    static const int ROW_STEP[] = {-1, 1, 0, 0}, COLUMN_STEP[] = {0, 0, -1, 1};
    MapJob *job = s->job;
    for (long long at = job->first[from]; at >= 0; at = job->following[at])
        for (int side = 0; side < 4; side++) {
            long long row = from / job->columns + ROW_STEP[side], column = from % job->columns + COLUMN_STEP[side];
            cursor_select(s, job->regime[at]);
            if (row < 0 || row >= job->rows || column < 0 || column >= job->columns ||
                has_counterpart(s, row * job->columns + column, from, at))
                continue;
            cursor_move(s, job->xs[row], job->ys[column]);
            copy(s->root, job->y + at * s->n, s->n);
            int flags = candidate_flags(s);
            if (flags)
                record_candidate(s, row * job->columns + column, job->regime[at], flags);
        }
}

EXPORT void stoichc_spread(MapJob *job)
{
    Cursor s;
    long long cells = (long long)job->rows * job->columns, before = -1;
    int ready = cursor_start(&s, job);
    /* Passes in turn forwards and backwards, until one adds nothing. */
    for (int pass = 0; ready && job->count != before && pass < MOST_PASSES; pass++) {
        before = job->count;
        for (long long step = 0; step < cells && job->count < job->capacity; step++) {
            if (__atomic_load_n(&job->cancelled, __ATOMIC_RELAXED))
                break;
            spread_from(&s, pass % 2 ? cells - 1 - step : step);
        }
    }
    cursor_end(&s);
}
