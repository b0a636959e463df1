#include "derivatives/tangents.h"

/* Room for any type, at a multiple of a vector's size. */
static void *take_aligned(Arena *arena, size_t bytes)
{
    arena->used = (arena->used + LANES - 1) / LANES * LANES;
    return take(arena, (bytes + sizeof(double) - 1) / sizeof(double));
}

static Lanes *take_lanes(Arena *arena, size_t count)
{
    return take_aligned(arena, count * sizeof(Lanes));
}

static size_t given_count(const Model *model)
{
    return (size_t)model->givens + 2 * (size_t)model->states;
}

static void lay_out_bundle(const Tangents *d, Bundle *b, Arena *arena)
{
    size_t n = (size_t)d->model.states, formulas = FIRST_EVENT + (size_t)d->model.events;
    LaneBlock *block = &b->block;
    Lanes **vectors[] = {&b->dy, &b->start_change, &block->u, &block->next, &block->trial, &block->floor};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++)
        *vectors[i] = take_lanes(arena, n);
    for (int i = 0; i < STAGES; i++)
        block->k[i] = take_lanes(arena, n);
    for (int i = 0; i < DOP853_DENSE_TERMS; i++)
        block->dense[i] = take_lanes(arena, n);
    b->dgiven = take_lanes(arena, given_count(&d->model));
    b->delays = take_lanes(arena, (size_t)d->model.switches);
    block->relative = take(arena, n);
    b->registers = take_aligned(arena, formulas * sizeof(Registers));
    for (size_t which = 0; which < formulas; which++) {
        const Formula *formula = d->plan->formulas + which;
        Registers own = {.wide = take_lanes(arena, (size_t)formula->wide_registers)};
        own.plain = take(arena, (size_t)formula->plain_registers);
        if (b->registers)
            b->registers[which] = own;
    }
}

static void lay_out(Tangents *d, Arena *arena)
{
    const Model *model = &d->model;
    size_t n = (size_t)model->states, switches = (size_t)model->switches;
    size_t results = n + 1 + switches + 2 * (size_t)model->events + (size_t)(model->output_count + d->plan->reported);
    double **by_state[] = {&d->atol, &d->y_before, &d->slope_before, &d->point, &d->factor, &d->rate, &d->motion,
                           d->slopes, d->slopes + 1, &d->still, &d->output_y};
    for (size_t i = 0; i < sizeof by_state / sizeof *by_state; i++)
        *by_state[i] = take(arena, n);
    double **by_switch[] = {&d->mode_before, &d->mode, &d->guard, &d->speed, &d->output_mode, &d->tied_mode};
    for (size_t i = 0; i < sizeof by_switch / sizeof *by_switch; i++)
        *by_switch[i] = take(arena, switches);
    d->slid_before = take_ints(arena, switches);
    d->listed = take_ints(arena, switches + n);
    d->model.switch_kind = (char *)take_ints(arena, switches);
    d->given = take(arena, given_count(model));
    d->c = take(arena, (size_t)model->constants + 1);
    d->follower.visited = take(arena, STAGES * n);
    d->size = take(arena, results);
    d->values = take(arena, 3 * results);
    d->changes = take_lanes(arena, results);
    d->far = take_lanes(arena, 2 * results);
    d->shares = take_lanes(arena, switches);
    Lanes **vectors[] = {&d->spread, &d->drate, &d->target, &d->residual, &d->kept, &d->unmoved};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++)
        *vectors[i] = take_lanes(arena, n);
    d->bundles = take_aligned(arena, (size_t)d->bundle_count * sizeof(Bundle));
    for (int i = 0; i < d->bundle_count; i++) {
        Bundle blank = {.all = d, .first = i * LANES};
        lay_out_bundle(d, &blank, arena);
        if (d->bundles)
            d->bundles[i] = blank;
    }
}

static void set_directions(Tangents *d, Bundle *b)
{
    b->count = (int)smaller(d->plan->directions - b->first, LANES);
    memset(b->dgiven, 0, given_count(&d->model) * sizeof(Lanes));
    for (int lane = 0; lane < b->count; lane++)
        b->dgiven[d->plan->slot[b->first + lane]][lane] = 1;
    b->at = (Operands){.given = d->given, .tables = d->plan->tables, .dgiven = b->dgiven, .dt = &b->delay};
    b->block.states = d->model.states;
    b->block.context = b;
    fill(b->block.relative, d->plan->accuracy.rtol, d->model.states);
}

Tangents *tangents_create(const Variations *plan, int derivatives)
{
    Tangents *d = malloc(sizeof(Tangents));
    if (!d)
        return NULL;
    *d = (Tangents){.plan = plan, .model = *plan->model};
    d->bundle_count = derivatives && plan->directions ? (plan->directions + LANES - 1) / LANES : 1;
    Arena arena = {0};
    lay_out(d, &arena);
    if (!(d->memory = malloc((arena.used + LANES) * sizeof(double)))) {
        free(d);
        return NULL;
    }
    size_t gap = -(uintptr_t)d->memory % sizeof(Lanes);
    lay_out(d, &(Arena){.block = (double *)((char *)d->memory + gap)});
    for (int g = 0; g < d->model.switches; g++) {
        char kind = plan->model->switch_kind[g];
        ((char *)d->model.switch_kind)[g] = derivatives && kind & LOOSE ? 0 : kind;
        d->has_jumps |= kind & JUMP;
    }
    for (int k = 0; k < plan->reported; k++)
        d->derived += plan->report[k] >= d->model.states;
    fill(d->still, 0, d->model.states);
    memset(d->unmoved, 0, (size_t)d->model.states * sizeof(Lanes));
    EACH_BUNDLE(b)
        set_directions(d, b);
    Accuracy accuracy = plan->accuracy;
    accuracy.atol = accuracy.atol ? accuracy.atol : d->atol;
    if (!(d->run = run_create(&d->model, &accuracy, NULL))) {
        tangents_free(d);
        return NULL;
    }
    return d;
}

void tangents_free(Tangents *d)
{
    if (d) {
        run_free(d->run);
        free(d->memory);
    }
    free(d);
}

void bundle_prepare(Bundle *b, int which)
{
    const Formula *formula = b->all->plan->formulas + which;
    b->at.numbers = formula->numbers;
    b->at.plain = b->registers[which].plain;
    b->at.wide = b->registers[which].wide;
    formula_interpret(formula, 0, formula->fixed, &b->at);
    b->registers[which].ready = 1;
}

/* Equal changes differ by 0 even if they are not finite, as an absent species' may be. */
INLINE Lanes lane_gaps(Lanes far, Lanes near)
{
    return only_where((far != near) & ((far == far) | (near == near)), far - near);
}

/* With the shares' own changes only if they are `known`. */
static void blend(Bundle *b, int which, int count, int known, double *values, Lanes *changes)
{
    Tangents *d = b->all;
    const Field *f = d->run->field;
    double *near = values + count, *far = near + count;
    Lanes *near_change = d->far + count;
    b->at.m = f->mode;
    bundle_run(b, which, near, near_change);
    copy(values, near, count);
    copy_lanes(changes, near_change, count);
    for (int j = 0; j < f->count; j++) {
        b->at.m = field_far_modes(f, j);
        bundle_run(b, which, far, d->far);
        for (int i = 0; i < count; i++) {
            double gap = field_gap(far[i], near[i]);
            values[i] += f->share[j] * gap;
            changes[i] += f->share[j] * lane_gaps(d->far[i], near_change[i]);
            if (known)
                changes[i] += gap * d->shares[j];
        }
    }
    b->at.m = f->mode;
}

void bundle_blend(Bundle *b, int which, int count, double *values, Lanes *changes)
{
    blend(b, which, count, 1, values, changes);
}

/* The multiple of each jump that takes these changes out of the surfaces' guards. */
static void solve_for_shares(Tangents *d, const Lanes *guard_changes)
{
    const Field *f = d->run->field;
    for (int j = 0; j < f->count; j++)
        d->shares[j] = -guard_changes[f->lead[j]];
    lu_solve_lanes(f->matrix, f->count, f->count, f->swap, d->shares);
}

/* The changed run stays on its own surfaces, so the change in their guards stands still. That sets the shares'. */
void bundle_blend_rates(Bundle *b, double t, const double *y, const Lanes *dy, double *rate, Lanes *drate)
{
    Tangents *d = b->all;
    Field *f = d->run->field;
    int n = d->model.states;
    field_blend_rates(f, t, y, rate);
    bundle_look_at(b, t, y, f->mode, dy);
    blend(b, RATES, n, 0, d->values, drate);
    for (int i = 0; i < n; i++) {
        d->motion[i] = slope_of(&d->model, i, y, rate[i]);
        d->target[i] = slope_change(&d->model, i, y, dy[i], rate[i], drate[i]);
    }
    bundle_bend(b, GUARD_BENDS, 1, d->motion, d->target, d->values, d->far);
    solve_for_shares(d, d->far);
    for (int j = 0; j < f->count; j++)
        for (int i = 0; i < n; i++)
            drate[i] += f->jumps[j * n + i] * d->shares[j];
}

void bundle_flatten(Bundle *b)
{
    Tangents *d = b->all;
    Run *s = d->run;
    Field *f = s->field;
    field_blend_rates(f, s->t, s->y, d->rate);
    bundle_look_at(b, s->t, s->y, f->mode, b->dy);
    bundle_run(b, GUARDS, d->values, d->far);
    solve_for_shares(d, d->far);
    for (int j = 0; j < f->count; j++)
        EACH_STATE(i)
            b->dy[i] += slope_of(&d->model, i, s->y, f->jumps[j * s->states + i]) * d->shares[j];
}
