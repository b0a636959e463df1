#include "model/pinning.h"

/* A guard within this share of its terms is on its switch. The sides are looked at from further off. */
static const double ON_SWITCH = 1e-11, BESIDE_SWITCH = 1e-10;
/* A run that leaves a surface is set this far off it, so that round-off does not bring it back. */
static const double CLEAR_OF_SWITCH = 16 * DBL_EPSILON;
/* A jump below this share of the rates' terms is round-off, as where an `if` is continuous. */
static const double LEAST_JUMP = 1e-10;
/* A swing below this share of the states is round-off. */
static const double NO_SWING = 1e-10;
/* A side with less than this share has let go. */
static const double LEAST_SHARE = 1e-13;
/* Two normals are parallel, and jumps add up, if they do so to this share of their terms. */
static const double AGREEMENT = 1e-9;

void pinning_lay_out(Pinning *p, const Model *model, Arena *arena)
{
    field_lay_out(&p->field, model, arena);
    if (!model->can_slide)
        return;
    double **by_switch[] = {&p->own, &p->near, &p->far, &p->earlier, &p->guard, &p->inside, &p->outside,
                            p->swings, p->swings + 1};
    for (size_t i = 0; i < sizeof by_switch / sizeof *by_switch; i++)
        *by_switch[i] = take(arena, (size_t)model->switches);
    p->list = take_ints(arena, (size_t)p->field.most);
    p->normals = take(arena, (size_t)p->field.most * (size_t)(model->states + 1));
    p->size = take(arena, (size_t)(model->states + model->switches + model->output_count));
}

Pinning *pinning_create(const Model *model)
{
    Pinning blank = {0};
    Arena arena = {0};
    pinning_lay_out(&blank, model, &arena);
    Pinning *p = malloc(sizeof(Pinning) + arena.used * sizeof(double));
    if (p)
        pinning_lay_out(p, model, &(Arena){.block = (double *)(p + 1)});
    return p;
}

void pinning_reset(Pinning *p, const double *c, double finest_swing)
{
    p->field.c = c;
    p->field.count = 0;
    p->finest_swing = finest_swing;
    for (int back = 0; back < 2 && p->field.model->can_slide; back++)
        fill(p->swings[back], 0, p->field.model->switches);
}

static void true_modes(const Field *f, double t, const double *y, double *mode)
{
    fill(mode, NAN, f->model->switches);
    if (field_is_watched(f))
        f->model->choose(t, y, f->c, mode);
    field_set_loose(f, mode, NAN);
}

INLINE double guard_size(const Pinning *p, int g)
{
    return p->size[p->field.model->states + g];
}

/* Those that held the run come first, so that they stay if not all can. Returns whether one is a jump. */
static int list_switches(Pinning *p, int crossed)
{
    const Model *model = p->field.model;
    int jumps = 0;
    p->listed = 0;
    for (int held = 1; held >= 0; held--)
        for (int g = 0; g < model->switches && p->listed < p->field.most; g++) {
            int is_on = g == crossed || (fabs(p->guard[g]) <= ON_SWITCH * guard_size(p, g) && isfinite(p->guard[g]));
            if (is_on && !(model->switch_kind[g] & LOOSE) && held == !IS_NAN(p->earlier[g])) {
                p->list[p->listed++] = g;
                jumps |= model->switch_kind[g] & JUMP;
            }
        }
    return jumps;
}

static int are_parallel(const double *a, const double *b, int count)
{
    int pivot = 0, parallel = 1;
    for (int i = 1; i < count; i++)
        if (fabs(a[i]) > fabs(a[pivot]))
            pivot = i;
    for (int i = 0; i < count; i++)
        parallel &= fabs(a[i] * b[pivot] - b[i] * a[pivot]) <= AGREEMENT * fabs(a[i] * b[pivot]);
    return parallel;
}

/* Makes a surface of the switch in this row, with every other that lies along it, as `x < 1` does along `x > 1`. */
static void add_surface(Pinning *p, double t, const double *y, int row)
{
    Field *f = &p->field;
    int n = f->model->states, lead = p->list[row];
    const double *normal = p->normals + row * (n + 1);
    double reach = 2 * fabs(p->guard[lead]) + BESIDE_SWITCH * guard_size(p, lead) + NEAR_ZERO;
    for (int side = 0; side < 2; side++) {
        copy(f->point, y, n);
        if (!field_shift(f->model, normal, side ? -reach : reach, f->point))
            return;
        true_modes(f, t, f->point, side ? p->outside : p->inside);
    }
    if (p->inside[lead] == p->outside[lead])
        return;
    /* The near side stays the same throughout a slide, or a `when` on this switch would fire again and again. */
    int turned = p->outside[lead] == p->earlier[lead];
    for (int other = 0; other < p->listed; other++) {
        int g = p->list[other], differs = p->inside[g] != p->outside[g];
        if (f->leader[g] < 0 && differs && are_parallel(normal, p->normals + other * (n + 1), n + 1)) {
            f->leader[g] = lead;
            p->near[g] = turned ? p->outside[g] : p->inside[g];
            p->far[g] = turned ? p->inside[g] : p->outside[g];
        }
    }
    f->indirect[lead] = 0;
    if (f->leader[lead] == lead)
        f->lead[f->count++] = lead;
}

/* The modes on the far side of the surface that `flipped` leads, and on the near side of the others. */
enum { NONE = -1, ALL = -2 };
static void side_modes(const Pinning *p, double t, const double *y, int flipped, double *mode)
{
    const Field *f = &p->field;
    for (int g = 0; g < f->model->switches; g++)
        mode[g] = f->leader[g] < 0 ? NAN : f->leader[g] == flipped || flipped == ALL ? p->far[g] : p->near[g];
    f->model->choose(t, y, f->c, mode);
    field_set_loose(f, mode, NAN);
}

static const double *normal_of(const Pinning *p, int g)
{
    int row = 0;
    while (p->list[row] != g)
        row++;
    return p->normals + row * (p->field.model->states + 1);
}

static int moves_own_guard(const Pinning *p, const double *y, int j)
{
    const Field *f = &p->field;
    const double *normal = normal_of(p, f->lead[j]);
    double terms = 0;
    for (int i = 0; i < f->model->states; i++)
        if (normal[i] != 0 && isfinite(p->size[i]))
            terms += fabs(normal[i] * slope_of(f->model, i, y, p->size[i]));
    return fabs(f->push[j]) > LEAST_JUMP * terms;
}

/* Whether any rate jumps at all. */
static int has_jump(const Pinning *p, int j)
{
    int n = p->field.model->states, any = 0;
    for (int i = 0; i < n; i++)
        any |= fabs(p->field.jumps[j * n + i]) > LEAST_JUMP * p->size[i];
    return any;
}

/* Whether the swings about an indirect surface are gone, or are small and smaller than a lap ago. */
static int has_come_in(Pinning *p, double t, const double *y, int j)
{
    int lead = p->field.lead[j];
    double swing = field_swing(&p->field, t, y, j), before = p->swings[1][lead];
    p->swings[1][lead] = p->swings[0][lead];
    p->swings[0][lead] = swing;
    return swing < NO_SWING || (swing < p->finest_swing && swing < before);
}

/* If they do not, the blend of three or more sides that stays on all the surfaces is not unique. */
static int jumps_add_up(Pinning *p, double t, const double *y)
{
    Field *f = &p->field;
    int n = f->model->states, add_up = 1;
    side_modes(p, t, y, ALL, p->inside);
    f->model->rates(t, y, f->c, p->inside, f->point);
    f->model->rates(t, y, f->c, f->mode, f->rate);
    for (int i = 0; i < n; i++) {
        double left = f->point[i] - f->rate[i], terms = p->size[i];
        for (int j = 0; j < f->count; j++) {
            left -= f->jumps[j * n + i];
            terms += fabs(f->jumps[j * n + i]);
        }
        add_up &= !(fabs(left) > AGREEMENT * terms);
    }
    return add_up;
}

/* Sets y just clear of surface j, on the side that it leaves by. */
static void let_go(Pinning *p, double *y, int j)
{
    const Field *f = &p->field;
    int lead = f->lead[j], stays = p->own[lead] == (f->share[j] < 0.5 ? p->near[lead] : p->far[lead]);
    double clear = CLEAR_OF_SWITCH * guard_size(p, lead) + NEAR_ZERO;
    if (!stays || (!IS_NAN(p->earlier[lead]) && p->guard[lead] < clear))
        field_shift(f->model, normal_of(p, lead), (stays ? clear : -clear) - p->guard[lead], y);
}

/* A surface that cannot hold y along with the others, or -1. */
static int loosest(Pinning *p, double t, double *y)
{
    Field *f = &p->field;
    field_blend_rates(f, t, y, f->rate);
    for (int j = f->count - 1; j >= 0; j--) {
        int *indirect = f->indirect + f->lead[j];
        if (!has_jump(p, j))
            return j;
        if (!*indirect && !moves_own_guard(p, y, j)) {
            if (!has_dense_jacobian(f->model))
                return j;
            *indirect = 1;
            field_blend_rates(f, t, y, f->rate);
            if (f->push[j] > 0 && !has_come_in(p, t, y, j))
                return j;
        }
        if (!(f->push[j] > 0))
            return j;
    }
    if (IS_NAN(f->share[0]) || (f->count > 1 && !jumps_add_up(p, t, y)))
        return f->count - 1;
    int worst = 0;
    for (int j = 1; j < f->count; j++)
        if (fabs(f->share[j] - 0.5) > fabs(f->share[worst] - 0.5))
            worst = j;
    if (f->share[worst] > LEAST_SHARE && 1 - f->share[worst] > LEAST_SHARE)
        return -1;
    let_go(p, y, worst);
    return worst;
}

static void drop_surface(Field *f, int j)
{
    for (int g = 0; g < f->model->switches; g++)
        if (f->leader[g] == f->lead[j])
            f->leader[g] = -1;
    for (f->count--; j < f->count; j++)
        f->lead[j] = f->lead[j + 1];
}

void pinning_choose(Pinning *p, double t, double *y, int crossed)
{
    Field *f = &p->field;
    const Model *model = f->model;
    for (int g = 0; model->can_slide && g < model->switches; g++) {
        p->earlier[g] = f->count && f->leader[g] >= 0 ? f->mode[g] : NAN;
        f->leader[g] = -1;
    }
    f->count = 0;
    true_modes(f, t, y, f->mode);
    if (!model->can_slide)
        return;
    model->guards(t, y, f->c, f->mode, p->guard);
    model->magnitudes(t, y, f->c, f->mode, p->size);
    if (!list_switches(p, crossed >= 0 && model->switch_kind[crossed] & JUMP ? crossed : -1))
        return;
    copy(p->own, f->mode, model->switches);
    field_normals(f, t, y, p->list, p->listed, p->normals);
    for (int row = 0; row < p->listed; row++)
        if (f->leader[p->list[row]] < 0 && model->switch_kind[p->list[row]] & JUMP)
            add_surface(p, t, y, row);
    for (;;) {
        side_modes(p, t, y, NONE, f->mode);
        for (int j = 0; j < f->count; j++)
            side_modes(p, t, y, f->lead[j], f->far_modes + j * model->switches);
        int loose = f->count ? loosest(p, t, y) : -1;
        if (loose < 0)
            break;
        drop_surface(f, loose);
    }
    if (f->count)
        field_hold(f, t, y);
}
