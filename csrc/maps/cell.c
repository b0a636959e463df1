#include "maps/cell.h"

/* Newton's iterations from a root of this cell or the next. Fewer than from a random start, as it is near. */
enum { REFINE_ITERATIONS = 30 };
/* A root known to six digits that fails a test by this share of its terms would fail it when refined. */
static const double CLEAR_MARGIN = 1e-4;
/* An invasion rate or a guard within this share of its terms of 0 is on an edge, and is left to the full tests. */
static const double EDGE_MARGIN = 1e-10;
/* Refined roots that agree to this are one. */
static const double SAME_CANDIDATE = 1e-7;

int cursor_start(Cursor *s, MapJob *job)
{
    const Model *model = job->space.model;
    *s = (Cursor){.job = job, .n = model->states, .newton = newton_create(&job->space)};
    s->given = malloc(sizeof(double) * (size_t)(model->givens + model->constants + 2 * s->n));
    if (!s->given || !s->newton) {
        job->failed = MAP_NO_MEMORY;
        return 0;
    }
    s->newton->space.c = s->c = s->given + model->givens;
    s->root = s->c + model->constants;
    return 1;
}

void cursor_end(Cursor *s)
{
    free(s->newton);
    free(s->given);
}

void cursor_move(Cursor *s, double x, double y)
{
    const MapJob *job = s->job;
    for (int i = 0; i < job->space.model->givens; i++) {
        if (job->axis[i] == X_AXIS)
            s->given[i] = x;
        else if (job->axis[i] == Y_AXIS)
            s->given[i] = y;
        else
            s->given[i] = job->given[i];
    }
    job->space.model->prepare(s->given, s->c);
}

void cursor_select(Cursor *s, int regime)
{
    const MapJob *job = s->job;
    const double *pins = job->pins + (size_t)regime * (size_t)job->space.model->switches;
    newton_select(s->newton, job->roles + (size_t)regime * (size_t)s->n, pins, UNKNOWN);
}

/* Evaluates the rates and guards at y, and their magnitudes. */
static void evaluate(Cursor *s, const double *y)
{
    Newton *newton = s->newton;
    const Model *model = newton->space.model;
    copy(newton->mode, newton->pins, model->switches);
    model->choose(0, y, s->c, newton->mode);
    model->rates(0, y, s->c, newton->mode, newton->out);
    model->guards(0, y, s->c, newton->mode, newton->out + s->n);
    model->magnitudes(0, y, s->c, newton->mode, newton->size);
}

int cannot_be_candidate(Cursor *s, const double *y)
{
    Newton *newton = s->newton;
    int unsettled_quota = 0;
    for (int i = 0; i < s->n; i++) {
        if (newton->roles[i] == UNKNOWN && y[i] < newton->space.low[i] - CLEAR_MARGIN * newton->space.scale[i])
            return 1;
        unsettled_quota |= newton->roles[i] > LATER;
    }
    if (unsettled_quota)
        return 0;
    evaluate(s, y);
    for (int i = 0; i < s->n; i++)
        if (could_invade(s, i) && newton->out[i] > CLEAR_MARGIN * newton->size[i])
            return 1;
    for (int g = s->n; g < s->n + newton->space.model->switches; g++)
        if (newton->out[g] < -CLEAR_MARGIN * newton->size[g])
            return 1;
    return 0;
}

int candidate_flags(Cursor *s)
{
    Newton *newton = s->newton;
    fill(s->root + s->n, 0, s->n);
    if (!newton_solve(newton, s->root, UNRESTRAINED, REFINE_ITERATIONS))
        return 0;
    newton_uncertainty(newton, s->root + s->n);
    int flags = multistart_complete(newton, s->root);
    if (!(flags & FEASIBLE))
        return 0;
    evaluate(s, s->root);
    for (int i = 0; i < s->n; i++) {
        if (could_invade(s, i) && newton->out[i] > EDGE_MARGIN * newton->size[i])
            return 0;
        if (could_invade(s, i) && !(newton->out[i] < -EDGE_MARGIN * newton->size[i]))
            flags |= DELICATE;
    }
    for (int g = 0; g < newton->space.model->switches; g++)
        if (!IS_NAN(newton->pins[g]) && newton->out[s->n + g] < EDGE_MARGIN * newton->size[s->n + g])
            flags |= DELICATE;
    return flags & (SINGULAR | UNSETTLED) ? flags | DELICATE : flags;
}

int roots_are_close(const Cursor *s, const double *first, const double *second, double tolerance)
{
    for (int i = 0; i < s->n; i++) {
        double size = fabs(first[i]) + NEAR_ZERO_SHARE * s->job->space.scale[i];
        if (s->newton->roles[i] == UNKNOWN && fabs(first[i] - second[i]) > tolerance * size)
            return 0;
    }
    return 1;
}

void record_candidate(Cursor *s, long long cell, int regime, int flags)
{
    MapJob *job = s->job;
    for (long long at = job->first[cell]; at >= 0; at = job->following[at])
        if (job->regime[at] == regime &&
            (flags & job->flags[at] & SINGULAR || roots_are_close(s, job->y + at * s->n, s->root, SAME_CANDIDATE)))
            return;
    long long at = __atomic_fetch_add(&job->count, 1, __ATOMIC_RELAXED);
    if (at >= job->capacity)
        return;
    copy(job->y + at * s->n, s->root, s->n);
    job->regime[at] = regime;
    job->flags[at] = flags;
    job->following[at] = job->first[cell];
    job->first[cell] = at;
}
