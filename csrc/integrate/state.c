#include "integrate/state.h"

static void lay_out(Run *s, Arena *arena)
{
    size_t n = (size_t)s->model->states, guards = (size_t)s->model->switches;
    double **vectors[] = {&s->y, &s->shortfall, &s->rate, &s->u, &s->next, &s->trial,
                          &s->floor, &s->relative, &s->point, &s->probe, &s->drift};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++)
        *vectors[i] = take(arena, n);
    for (int i = 0; i < STAGES; i++)
        s->k[i] = take(arena, n);
    for (int i = 0; i < DOP853_DENSE_TERMS; i++)
        s->dense[i] = take(arena, n);
    for (int i = 0; i < SAMPLES; i++)
        s->guard[i] = take(arena, guards);
    s->mode = take(arena, guards);
    s->inside = take(arena, guards);
    s->outside = take(arena, guards);
    s->samples = take(arena, guards * (SCAN + 1));
    size_t events = (size_t)s->model->events;
    s->schedule = take(arena, 2 * events);
    s->passed = take(arena, events);
    s->held = take(arena, events);
    s->holds = take(arena, events);
    s->fired_at = take(arena, events);
    s->fired = take_ints(arena, events + MOST_EVENTS_AT_ONCE);
    s->form = take_ints(arena, n);
    s->swap = take_ints(arena, n);
    s->jacobian = take(arena, s->accuracy.method == EXPLICIT ? 0 : (size_t)s->model->jacobian_rows * (n + 1));
}

Run *run_create(const Model *model, const Accuracy *accuracy)
{
    Run blank = {.model = model, .accuracy = *accuracy};
    Arena arena = {0};
    lay_out(&blank, &arena);
    Run *s = malloc(sizeof(Run) + arena.used * sizeof(double));
    if (s) {
        *s = blank;
        lay_out(s, &(Arena){.block = (double *)(s + 1)});
    }
    return s;
}

void run_pin(Run *s)
{
    fill(s->mode, NAN, s->model->switches);
    s->model->choose(s->t, s->y, s->c, s->mode);
    s->model->guards(s->t, s->y, s->c, s->mode, s->guard[0]);
    s->model->rates(s->t, s->y, s->c, s->mode, s->rate);
}
