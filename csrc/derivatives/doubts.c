#include "derivatives/doubts.h"

/* A direction moves a guard if a change of its own size does so by this share of the guard's terms. */
static const double LEAST_MOVE = 1e-9;
/* A step that a switch has cut to less than this share is too short to show that the run stays on another. */
static const double SHORTEST_SHARE = 1e-3;

void doubts_note(Bundle *b, int doubt, double t, LaneMask lanes)
{
    for (int lane = 0; b->all->doubts && lane < b->count; lane++) {
        double *first = b->all->doubts + (b->first + lane) * DOUBTS + doubt;
        *first = lanes[lane] ? smaller(t, *first) : *first;
    }
}

/* Sets `listed` for each switch that the point is on, and does not slide along. Returns whether there is any. */
static int find_ties(Tangents *d, double t, const double *y, const double *mode)
{
    const Model *model = &d->model;
    const Field *f = d->run->field;
    int any = 0;
    if (!d->doubts || !model->switches)
        return 0;
    t += d->plan->offset;
    model->guards(t, y, d->c, mode, d->guard);
    model->magnitudes(t, y, d->c, mode, d->size);
    for (int g = 0; g < model->switches; g++) {
        int is_on = fabs(d->guard[g]) <= TIED * d->size[model->states + g] && isfinite(d->guard[g]);
        any |= d->listed[g] = is_on && !(f->count && f->leader[g] >= 0);
    }
    return any;
}

static void note_moved(Bundle *b, int doubt, double t, const double *y, const double *mode, const Lanes *dy)
{
    Tangents *d = b->all;
    bundle_look_at(b, t + d->plan->offset, y, mode, dy);
    bundle_run(b, GUARDS, d->guard, d->far);
    for (int g = 0; g < d->model.switches; g++)
        if (d->listed[g])
            doubts_note(b, doubt, t, lane_sizes(d->far[g]) > LEAST_MOVE * d->size[d->model.states + g] * b->weight);
}

void doubts_at_start(Tangents *d)
{
    const Run *s = d->run;
    fill(d->tied_mode, NAN, d->model.switches);
    if (!find_ties(d, s->t, s->y, s->mode))
        return;
    for (int g = 0; g < d->model.switches; g++) {
        d->tied_mode[g] = d->listed[g] ? s->mode[g] : NAN;
        d->listed[g] &= d->model.switch_kind[g] & JUMP && d->plan->switch_role[g] & STEERS;
    }
    EACH_BUNDLE(b)
        note_moved(b, ON_SWITCH_ITSELF, s->t, s->y, s->mode, b->dy);
}

void doubts_after_step(Tangents *d)
{
    const Run *s = d->run;
    int any = 0;
    if (!d->doubts)
        return;
    find_ties(d, s->t, s->y, s->mode);
    for (int g = 0; g < d->model.switches; g++) {
        int is_tied = d->listed[g], is_long = s->theta > SHORTEST_SHARE && s->h > SHORTEST_SHARE * s->wanted_h;
        int is_steering = d->plan->switch_role[g] & STEERS;
        any |= d->listed[g] = d->tied_mode[g] == s->mode[g] && is_tied && is_long && is_steering;
        d->tied_mode[g] = is_tied ? s->mode[g] : NAN;
    }
    EACH_BUNDLE(b)
        if (any)
            note_moved(b, ON_SWITCH_ITSELF, s->t, s->y, s->mode, b->dy);
}

void doubts_at_output(Bundle *b, double t, const double *y, const double *mode, const Lanes *dy)
{
    Tangents *d = b->all;
    if (is_same_instant(t, d->jumped_at))
        doubts_note(b, AT_EDGE, t, b->last_delay != 0.0);
    if (!find_ties(d, t, y, mode))
        return;
    for (int g = 0; g < d->model.switches; g++)
        d->listed[g] &= d->plan->switch_role[g] & IS_SHOWN || d->model.switch_kind[g] & JUMP;
    note_moved(b, AT_EDGE, t, y, mode, dy);
}
