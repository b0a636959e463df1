#include "integrate/state.h"

static void lay_out(Run *s, Arena *arena)
{
    size_t n = (size_t)s->states, guards = (size_t)s->model->switches;
    double **vectors[] = {&s->y, &s->shortfall, &s->rate, &s->u, &s->next, &s->trial, &s->floor, &s->relative,
                          &s->point, &s->probe, &s->drift, s->beside, s->beside + 1, &s->elasticity, &s->mend_y,
                          &s->lowest, &s->peak, &s->reviewed_peak, &s->earlier_peak};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++)
        *vectors[i] = take(arena, n);
    for (int i = 0; i < STAGES; i++)
        s->k[i] = take(arena, n);
    for (int i = 0; i < DOP853_DENSE_TERMS; i++)
        s->dense[i] = take(arena, n);
    for (int i = 0; i < SAMPLES; i++)
        s->guard[i] = take(arena, guards);
    for (int i = 0; i < 3; i++)
        s->fence[i] = take(arena, (size_t)s->model->fence_count);
    pinning_lay_out(&s->pinning, s->model, arena);
    s->field = &s->pinning.field;
    s->mode = s->field->mode;
    s->mend_mode = take(arena, guards);
    s->kind = (char *)take_ints(arena, n);
    s->lifted = take_ints(arena, n + (size_t)s->model->fence_count);
    s->dipped = take_ints(arena, (size_t)s->model->fence_count);
    s->onsets = take(arena, n + 2 * guards);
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
    s->dying = take_ints(arena, n);
    s->form = take_ints(arena, n);
    s->swap = take_ints(arena, n);
    int is_dense = !s->model->pattern || (s->model->can_slide && has_dense_jacobian(s->model));
    size_t rows = is_dense && s->accuracy.method != EXPLICIT ? (size_t)s->model->jacobian_rows : 0;
    s->jacobian = take(arena, rows * (n + 1));
}

Run *run_create(const Model *model, const Accuracy *accuracy, const Extension *extension)
{
    Run blank = {.model = model, .accuracy = *accuracy, .extension = extension ? *extension : (Extension){0}};
    blank.states = model->states + blank.extension.count;
    Arena arena = {0};
    lay_out(&blank, &arena);
    Run *s = malloc(sizeof(Run) + arena.used * sizeof(double));
    if (!s)
        return NULL;
    *s = blank;
    lay_out(s, &(Arena){.block = (double *)(s + 1)});
    EACH_STATE(i) {
        s->kind[i] = i < model->states ? model->state_kind[i] : PLAIN;
        s->any_per_capita |= s->kind[i] == PER_CAPITA;
    }
    if (model->pattern && accuracy->method != EXPLICIT && !(s->sparse = jacobian_create(model))) {
        free(s);
        return NULL;
    }
    return s;
}

void run_free(Run *s)
{
    if (s)
        jacobian_free(s->sparse);
    free(s);
}

void run_pin(Run *s, int crossed)
{
    pinning_choose(&s->pinning, s->t, s->y, crossed);
    for (int j = 0; j < s->field->count; j++) {
        int lead = s->field->lead[j];
        double *onset = s->onsets + s->model->states + 2 * lead + s->field->indirect[lead];
        *onset = smaller(s->t, *onset);
    }
    field_guards(s->field, s->t, s->y, s->guard[0]);
    s->model->fences(s->t, s->y, s->c, s->mode, s->fence[0]);
    run_rates(s, s->t, s->y, s->rate);
}

void run_report_onsets(const Run *s, double *onsets)
{
    for (int at = 0; at < s->model->states + 2 * s->model->switches; at++) {
        double known, *own = s->onsets + at;
        /* A sweep's threads share theirs. */
        __atomic_load(onsets + at, &known, __ATOMIC_RELAXED);
        while (*own < known)
            if (__atomic_compare_exchange(onsets + at, &known, own, 0, __ATOMIC_RELAXED, __ATOMIC_RELAXED))
                break;
    }
}
