#include "integrate/events.h"

/* An event may overdraw a budget by this many times rtol, which the run's own error could account for. */
static const double EVENT_BUDGET_SLACK = 10;
/* A surface's sides are read this far from it, as a share of its terms. Values there that differ by less than
 * LEAST_CHANGE of themselves do not jump. */
static const double BESIDE_SURFACE = 1e-13, LEAST_CHANGE = 1e-9;

static double time_of(const Run *s, int event)
{
    return firing_time(s->schedule[2 * event], s->schedule[2 * event + 1], s->passed[event]);
}

static int refuse(Run *s, int status, int event)
{
    stop_run(s, status, event);
    return 0;
}

/* Whether every budget still has what it needs. */
static int keeps_budgets(Run *s)
{
    const Model *model = s->model;
    int before = model->states + model->switches, kept = 1;
    double *out = model->budgets ? malloc(sizeof(double) * (size_t)(before + 2 * model->output_count)) : NULL;
    if (!out)
        return !model->budgets;
    double *size = out + model->output_count;
    model->outputs(s->t, s->y, s->c, s->mode, out);
    model->magnitudes(s->t, s->y, s->c, s->mode, size);
    for (int at = model->values; at < model->values + model->budgets; at++)
        kept &= out[at] >= -EVENT_BUDGET_SLACK * s->accuracy.rtol * size[before + at];
    free(out);
    return kept;
}

/* While it slides, what an event reads of a switch is the blend of its sides, as a derived value is. */
static void blend_changes(Run *s, int event)
{
    Field *f = s->field;
    int n = s->model->states;
    double *changed[] = {s->beside[0], s->beside[1]};
    field_blend_rates(f, s->t, s->y, s->drift);
    field_normals(f, s->t, s->y, f->lead, f->count, f->normals);
    for (int j = 0; j < f->count; j++) {
        const double *normal = f->normals + j * (n + 1);
        double reach = NEAR_ZERO;
        for (int i = 0; i < n; i++)
            reach += BESIDE_SURFACE * fabs(normal[i] * s->y[i]);
        for (int far = 0; far < 2; far++) {
            copy(s->point, s->y, n);
            field_shift(s->model, normal, far ? -reach : reach, s->point);
            copy(changed[far], s->y, n);
            s->model->fire(event, s->t, s->point, s->c, changed[far]);
        }
        /* The changes were read on whichever side round-off left y. */
        for (int i = 0; i < n; i++) {
            double jump = changed[1][i] - changed[0][i];
            int was_far = fabs(s->probe[i] - changed[1][i]) < fabs(s->probe[i] - changed[0][i]);
            if (fabs(jump) > LEAST_CHANGE * (fabs(changed[0][i]) + fabs(changed[1][i])))
                s->trial[i] += (f->share[j] - was_far) * jump;
        }
    }
}

static int fire(Run *s, int event)
{
    const Model *model = s->model;
    run_notify(s, CHANGING);
    copy(s->trial, s->y, model->states);
    model->fire(event, s->t, s->y, s->c, s->trial);
    if (s->field->count) {
        copy(s->probe, s->trial, model->states);
        blend_changes(s, event);
    }
    for (int i = 0; i < model->states; i++) {
        double value = s->trial[i], slack = model->state_kind[i] == POOL ? s->accuracy.atol[i] : 0;
        if (!isfinite(value) || (model->state_kind[i] != PLAIN && value != s->y[i] && value < -slack))
            return refuse(s, IMPOSSIBLE_EVENT, event);
        /* A share of a vanishing species keeps its shortfall; a fresh stock has none. */
        if (value == 0 || value > FRESH_STOCK_FACTOR * s->y[i])
            s->shortfall[i] = 0;
        s->y[i] = value;
    }
    s->fired[s->fired_count++] = event;
    run_pin(s, -1);
    run_notify(s, FIRED);
    return keeps_budgets(s) || refuse(s, IMPOSSIBLE_EVENT, event);
}

/* The first event whose time has come or whose condition has just turned true, or -1. */
static int next_due(Run *s)
{
    s->model->triggers(s->t, s->y, s->c, s->mode, s->holds);
    for (int event = 0; event < s->model->events; event++)
        s->held[event] *= s->holds[event];
    for (int event = 0; event < s->model->events; event++)
        if (is_due(time_of(s, event), s->t) || s->holds[event] > s->held[event])
            return event;
    return -1;
}

void events_fire(Run *s)
{
    s->fired_count = 0;
    for (int event; (event = next_due(s)) >= 0;) {
        /* Firings that crowd towards one instant would go on for ever, or be lost in round-off. */
        double gap = s->t - s->fired_at[event];
        if (s->holds[event] != 0 && gap > 0)
            s->wanted_h = smaller(s->wanted_h, gap);
        double elapsed = larger(s->t - s->began, s->first_h);
        int crowded = gap > 0 && gap < larger(CROWDED_GAP * elapsed, CROWDED_ROUND_OFF * fabs(s->t));
        if (crowded || s->fired_count == s->model->events + MOST_EVENTS_AT_ONCE) {
            refuse(s, ENDLESS_EVENTS, event);
            return;
        }
        s->fired_at[event] = s->t;
        s->held[event] = s->holds[event];
        s->passed[event]++;
        if (!fire(s, event))
            return;
    }
    s->next_event = INFINITY;
    for (int event = 0; event < s->model->events; event++)
        s->next_event = smaller(time_of(s, event), s->next_event);
}

void events_start(Run *s, int resumed)
{
    s->began = s->t;
    s->first_h = 0;
    s->next_event = INFINITY;
    s->fired_count = 0;
    if (!s->model->events)
        return;
    s->model->schedule(s->c, s->schedule);
    s->model->triggers(s->t, s->y, s->c, s->mode, s->holds);
    for (int event = 0; event < s->model->events; event++) {
        s->passed[event] = firings_past(s->schedule[2 * event], s->schedule[2 * event + 1], s->t, resumed);
        s->held[event] = resumed ? s->holds[event] : 0;
        s->fired_at[event] = -INFINITY;
    }
    events_fire(s);
}
