#include "model/field.h"
#include "linear/lu.h"

/* The most switches that can hold a run at once. The memory for them grows as its square, and with each there
 * are rows by state and by switch: these may have MOST_IN_ROWS numbers each, if that leaves FEW_SURFACES. */
enum { MOST_SURFACES = 512, FEW_SURFACES = 8, MOST_IN_ROWS = 1 << 22 };
/* Newton's method takes a point from the loosest tolerance to round-off in this many steps. */
enum { HOLD_ITERATIONS = 4 };

void field_lay_out(Field *f, const Model *model, Arena *arena)
{
    size_t n = (size_t)model->states, switches = (size_t)model->switches;
    f->model = model;
    f->count = 0;
    f->mode = take(arena, switches);
    f->loose = 0;
    for (int g = 0; g < model->switches; g++)
        f->loose += (model->switch_kind[g] & LOOSE) != 0;
    double room = larger(MOST_IN_ROWS / (double)(n + switches), FEW_SURFACES);
    f->most = model->can_slide ? (int)smaller(smaller(model->switches, MOST_SURFACES), room) : 0;
    if (!f->most)
        return;
    size_t most = (size_t)f->most;
    f->lead = take_ints(arena, most);
    f->swap = take_ints(arena, most);
    f->leader = take_ints(arena, switches);
    f->far_modes = take(arena, most * switches);
    f->jumps = take(arena, most * n);
    f->share = take(arena, most);
    f->push = take(arena, most);
    f->change = take(arena, most);
    f->matrix = take(arena, most * most);
    f->normals = take(arena, most * (n + 1));
    f->bends = take(arena, 2 * most * (n + 1));
    double **vectors[] = {&f->point, &f->rate, &f->direction, &f->near_rate, &f->drift, &f->beside};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++)
        *vectors[i] = take(arena, n);
    f->guard = take(arena, switches);
    f->turn = take(arena, 3 * switches);
    f->indirect = take_ints(arena, switches);
    f->out = take(arena, 2 * (size_t)model->output_count);
    f->jacobian = take(arena, has_dense_jacobian(model) ? 2 * (size_t)model->jacobian_rows * (n + 1) : 0);
}

/* Puts in `slopes` the guards' slopes at y, under the near side's rates that were last worked out. */
static void near_slopes(Field *f, double t, const double *y, const double *rated_at, double *slopes)
{
    for (int i = 0; i < f->model->states; i++)
        f->drift[i] = slope_of(f->model, i, rated_at, f->near_rate[i]);
    f->model->guard_slopes(t, y, f->c, f->mode, 1, f->drift, slopes);
}

/* For the indirect surfaces, replaces f->guard by how fast the guard's slope changes along (dt, f->direction). The
 * rates change by their Jacobian, and the normal by a difference, which is exactly 0 for a flat surface. */
static void guard_accelerations(Field *f, double t, const double *y, double dt)
{
    const Model *model = f->model;
    int n = model->states, switches = model->switches;
    double speed = dt / cbrt(1 + fabs(t));
    for (int i = 0; i < n; i++) {
        const double *row = f->jacobian + i * (n + 1);
        double change = dt * row[n];
        for (int k = 0; k < n; k++)
            change += f->direction[k] == 0 ? 0 : row[k] * f->direction[k];
        f->drift[i] = slope_of(model, i, y, change);
        if (model->state_kind[i] == PER_CAPITA && y[i] != 0)
            f->drift[i] += f->near_rate[i] * f->direction[i];
        if (y[i] != 0)
            speed = larger(fabs(f->direction[i] / y[i]), speed);
    }
    model->guard_slopes(t, y, f->c, f->mode, 0, f->drift, f->turn);
    double step = BEND_STEP / (speed > 0 ? speed : 1);
    for (int side = 0; side < 2; side++) {
        double way = side ? -step : step;
        for (int i = 0; i < n; i++)
            f->beside[i] = y[i] + way * f->direction[i];
        near_slopes(f, t + way * dt, f->beside, y, f->turn + (1 + side) * switches);
    }
    for (int j = 0; j < f->count; j++) {
        int g = f->lead[j];
        if (f->indirect[g])
            f->guard[g] = f->turn[g] + (f->turn[switches + g] - f->turn[2 * switches + g]) / (2 * step);
    }
}

/* Puts in f->guard how fast each guard moves under these rates. */
static void guard_speeds(Field *f, double t, const double *y, double dt, const double *rate)
{
    for (int i = 0; i < f->model->states; i++)
        f->direction[i] = slope_of(f->model, i, y, rate[i]);
    f->model->guard_slopes(t, y, f->c, f->mode, dt, f->direction, f->guard);
    if (field_is_indirect(f))
        guard_accelerations(f, t, y, dt);
}

void field_blend_rates(Field *f, double t, const double *y, double *rate)
{
    int n = f->model->states, count = f->count;
    f->model->rates(t, y, f->c, f->mode, rate);
    if (field_is_indirect(f))
        f->model->jacobian(t, y, f->c, f->mode, f->near_rate, f->jacobian);
    for (int j = 0; j < count; j++) {
        double *jump = f->jumps + j * n;
        f->model->rates(t, y, f->c, field_far_modes(f, j), jump);
        for (int i = 0; i < n; i++)
            jump[i] = field_gap(jump[i], rate[i]);
        guard_speeds(f, t, y, 0, jump);
        for (int row = 0; row < count; row++)
            f->matrix[row * count + j] = f->guard[f->lead[row]];
        f->push[j] = f->guard[f->lead[j]];
    }
    guard_speeds(f, t, y, 1, rate);
    for (int j = 0; j < count; j++) {
        f->share[j] = -f->guard[f->lead[j]];
        f->swap[j] = j;
    }
    if (lu_factor(f->matrix, count, count, f->swap) > 0)
        lu_solve(f->matrix, count, count, f->swap, f->share);
    else
        fill(f->share, NAN, count);
    for (int j = 0; j < count; j++)
        for (int i = 0; i < n; i++)
            rate[i] += f->share[j] * f->jumps[j * n + i];
}

void field_blend_guards(Field *f, double t, const double *y, double *guard)
{
    field_blend_rates(f, t, y, f->rate);
    f->model->guards(t, y, f->c, f->mode, guard);
    for (int j = 0; j < f->count; j++) {
        f->model->guards(t, y, f->c, field_far_modes(f, j), f->guard);
        for (int g = 0; g < f->model->switches; g++)
            guard[g] = f->leader[g] >= 0 ? 1 : smaller(f->guard[g], guard[g]);
    }
    for (int j = 0; j < f->count; j++) {
        double between = f->share[j] * (1 - f->share[j]);
        guard[f->lead[j]] = f->push[j] > 0 ? between * f->push[j] : f->push[j] - NEAR_ZERO;
    }
}

void field_blend_outputs(Field *f, double t, const double *y, double *out)
{
    int count = f->model->output_count;
    double *near = f->out, *far = f->out + count;
    field_blend_rates(f, t, y, f->rate);
    f->model->outputs(t, y, f->c, f->mode, near);
    copy(out, near, count);
    for (int j = 0; j < f->count; j++) {
        f->model->outputs(t, y, f->c, field_far_modes(f, j), far);
        for (int at = 0; at < count; at++)
            out[at] += f->share[j] * field_gap(far[at], near[at]);
    }
}

/* Fills in the columns from `low` up to `high`, where f->direction is 0. A guard of a large model reads few states,
 * so a stretch of them is halved only if some guard moves along it. */
static void normals_between(Field *f, double t, const double *y, const int *switches, int count, double *rows, int low,
                            int high)
{
    int n = f->model->states, moves = 0, is_one = high - low == 1;
    if (is_one || high - low > FEW_STATES) {
        for (int i = low; i < high; i++)
            f->direction[i] = is_one ? 1 : uneven_weight(i);
        f->model->guard_slopes(t, y, f->c, f->mode, 0, f->direction, f->guard);
        fill(f->direction + low, 0, high - low);
        for (int j = 0; j < count; j++) {
            moves |= f->guard[switches[j]] != 0;
            fill(rows + j * (n + 1) + low, is_one ? f->guard[switches[j]] : 0, high - low);
        }
        if (is_one || !moves)
            return;
    }
    normals_between(f, t, y, switches, count, rows, low, (low + high) / 2);
    normals_between(f, t, y, switches, count, rows, (low + high) / 2, high);
}

void field_normals(Field *f, double t, const double *y, const int *switches, int count, double *rows)
{
    int n = f->model->states;
    fill(f->direction, 0, n);
    normals_between(f, t, y, switches, count, rows, 0, n);
    f->model->guard_slopes(t, y, f->c, f->mode, 1, f->direction, f->guard);
    for (int j = 0; j < count; j++)
        rows[j * (n + 1) + n] = f->guard[switches[j]];
}

void field_flatten(Field *f, const double *y, const double *guard_change, double *displacement)
{
    int n = f->model->states;
    for (int j = 0; j < f->count; j++)
        f->change[j] = guard_change[f->lead[j]];
    lu_solve(f->matrix, f->count, f->count, f->swap, f->change);
    for (int i = 0; i < n; i++) {
        double move = 0;
        for (int j = 0; j < f->count; j++)
            move += f->change[j] * slope_of(f->model, i, y, f->jumps[j * n + i]);
        /* A surface at 0 is met exactly, as nothing else would give its round-off a scale. */
        double left = displacement[i] - move;
        if (isfinite(left))
            displacement[i] = fabs(left) < 4 * DBL_EPSILON * fabs(move) ? 0 : left;
    }
}

int field_shift(const Model *model, const double *normal, double amount, double *y)
{
    int best = -1;
    double most = 0;
    for (int pass = 0; pass < 2 && best < 0; pass++)
        for (int i = 0; i < model->states; i++) {
            double reach = fabs(normal[i] * (pass ? model->state_kind[i] != PER_CAPITA : y[i]));
            if (reach > most) {
                most = reach;
                best = i;
            }
        }
    if (best >= 0)
        y[best] += amount / normal[best];
    return best >= 0;
}

double field_swing(Field *f, double t, const double *y, int j)
{
    int n = f->model->states;
    near_slopes(f, t, y, y, f->guard);
    double time = fabs(f->guard[f->lead[j]] / f->push[j]), swing = 0;
    for (int i = 0; i < n; i++) {
        double move = time * fabs(slope_of(f->model, i, y, f->jumps[j * n + i]));
        /* A plain state that swings about 0 has no size of its own. */
        int is_about_zero = f->model->state_kind[i] == PLAIN && fabs(y[i]) < 4 * move;
        swing = move == 0 ? swing : larger(move / (is_about_zero ? 1 : fabs(y[i])), swing);
    }
    return swing;
}

void field_hold(Field *f, double t, double *y)
{
    int off = 1;
    for (int iteration = 0; iteration < HOLD_ITERATIONS && off; iteration++) {
        off = 0;
        f->model->guards(t, y, f->c, f->mode, f->guard);
        for (int j = 0; j < f->count; j++) {
            double miss = f->guard[f->lead[j]];
            if (f->indirect[f->lead[j]] && miss != 0) {
                field_normals(f, t, y, f->lead + j, 1, f->normals);
                field_shift(f->model, f->normals, -miss, y);
                f->model->guards(t, y, f->c, f->mode, f->guard);
            }
        }
        field_blend_rates(f, t, y, f->rate);
        f->model->guards(t, y, f->c, f->mode, f->guard);
        if (field_is_indirect(f))
            near_slopes(f, t, y, y, f->turn);
        for (int j = 0; j < f->count; j++) {
            int g = f->lead[j];
            f->guard[g] = f->indirect[g] ? f->turn[g] : f->guard[g];
            off |= f->guard[g] != 0;
        }
        field_flatten(f, y, f->guard, y);
    }
}
