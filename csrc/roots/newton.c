#include "roots/newton.h"
#include "linear/lu.h"

/* An equilibrated matrix has entries of about 1, so a pivot below this is round-off. */
static const double SINGULAR_PIVOT = 1e-13;
/* Added to the diagonal of the normal equations. More makes them safer to factor, and their steps shorter. */
static const double REGULARISATION = 1e-10;
/* A step that cancels a state to this share of itself was aimed at 0. */
static const double CANCELLED_SHARE = 1e-12;
/* A restrained step divides the distance to a bound by at most MOST_FALL, multiplies a state by at most about
 * MOST_RISE, and changes a logarithm by at most MOST_LOG_STEP. Wider limits travel faster, and overshoot more. */
static const double MOST_FALL = 10, MOST_RISE = 1e3, MOST_LOG_STEP = 3;
/* A relative step below this is taken as it is, as a logarithmic one would hardly differ. */
static const double LEAST_LOG_STEP = 1e-3;
/* Only relative steps above DAMP_ABOVE are damped, and to no less than about LEAST_DAMPING of themselves. */
static const double DAMP_ABOVE = 1e-2, LEAST_DAMPING = 0.01;
/* After a relative step of CONVERGED_STEP the next is round-off. At STAGNANT_STEP, no more will help. */
static const double CONVERGED_STEP = 1e-8, STAGNANT_STEP = 1e-14;
/* A state this many times its typical size is far beyond every start, and has diverged. */
static const double DIVERGED = 1e40;
/* A root's residual may be this many times NOISE. */
static const double RESIDUAL_NOISES = 8;
/* What is left of the residual counts this many times in a root's uncertainty, as a multiple root lies further off. */
static const double RESIDUAL_MARGIN = 4;
/* Where steps do not settle, a state that grew by more than this factor in the last one is still running away. */
static const double STEADY_GROWTH = 1.001;
/* A state that shrinks by VANISHING_FACTOR a step, and is below VANISHING_SHARE of its typical size, is tried at 0. */
static const double VANISHING_FACTOR = 0.99, VANISHING_SHARE = 1e-4;
enum { ITERATIONS_FROM_ZERO = 4 };
/* Tracking ends at a relative step of TRACKED_STEP, whose square is the error. Near 0, the step is measured against
 * TRACKED_STEP * TRACKED_FLOOR of the typical size. A guess that needs many iterations was not a good one. */
static const double TRACKED_STEP = 1e-3, TRACKED_FLOOR = 1e-3;
enum { TRACK_ITERATIONS = 12 };
/* The most that a root's uncertainty may loosen its tests, so that a vague root does not pass them all. */
static const double MOST_WIDENING = 1e-10;
/* On the other side of a jump, a rate above this share of its terms is not at rest. */
static const double JUMP_RESIDUAL = 1e-9;

static void lay_out(Newton *s, Arena *arena)
{
    const Model *model = s->space.model;
    size_t n = (size_t)model->states, all = n + (size_t)(model->switches + model->output_count);
    double **vectors[] = {&s->rate, &s->row_scale, &s->column_scale, &s->step, &s->before, &s->work};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++)
        *vectors[i] = take(arena, n);
    s->unknown = take_ints(arena, n);
    s->swap = take_ints(arena, n);
    s->mode = take(arena, (size_t)model->switches);
    s->out = take(arena, all);
    s->size = take(arena, all);
    s->jacobian = take(arena, (size_t)model->jacobian_rows * (n + 1));
    s->matrix = take(arena, n * n);
    s->factors = take(arena, n * n);
}

Newton *newton_create(const SearchSpace *space)
{
    Newton blank = {.space = *space};
    Arena arena = {0};
    lay_out(&blank, &arena);
    Newton *s = malloc(sizeof(Newton) + arena.used * sizeof(double));
    if (s) {
        *s = blank;
        lay_out(s, &(Arena){.block = (double *)(s + 1)});
    }
    return s;
}

void newton_select(Newton *s, const int *roles, const double *pins, int role)
{
    s->roles = roles;
    s->pins = pins;
    s->count = 0;
    for (int i = 0; i < s->space.model->states; i++)
        if (roles[i] == role)
            s->unknown[s->count++] = i;
}

static void set_modes(Newton *s, const double *y)
{
    copy(s->mode, s->pins, s->space.model->switches);
    s->space.model->choose(0, y, s->space.c, s->mode);
}

/* The power of 2 within a factor of 2 of 1 / x: scaling by it is exact, and needs no division. */
INLINE double near_reciprocal(double x)
{
    const bits exponent_mask = 0x7ff0000000000000, twice_the_bias = 0x7fe0000000000000;
    return from_bits(twice_the_bias - (to_bits(smaller(x, 1 / NEAR_ZERO)) & exponent_mask));
}

/* Scales the rows and then the columns to a size of about 1. Returns whether all is finite. */
static int equilibrate(Newton *s, const double *y)
{
    int m = s->count, stride = s->space.model->states + 1;
    const int *unknown = s->unknown;
    double *restrict size = s->work, *restrict tallest = s->column_scale, *restrict matrix = s->matrix;
    for (int j = 0; j < m; j++) {
        int at = unknown[j], may_vanish = s->space.model->state_kind[at] != PER_CAPITA;
        size[j] = y[at] != 0 && !may_vanish ? fabs(y[at]) : fabs(y[at]) + NEAR_ZERO_SHARE * s->space.scale[at];
        tallest[j] = 0;
    }
    for (int i = 0; i < m; i++) {
        const double *slopes = s->jacobian + unknown[i] * stride;
        double *row = matrix + i * m, total = 0, rate = s->rate[unknown[i]];
        for (int j = 0; j < m; j++) {
            row[j] = slopes[unknown[j]] * size[j];
            total += fabs(row[j]);
        }
        if (!isfinite(total + rate) && rate != 0)
            return 0;
        /* A root may sit where a slope is infinite, as sqrt's is at 0. */
        for (int j = 0; !isfinite(total) && j < m; j++)
            row[j] = i == j;
        double scale = total > NEAR_ZERO && total < INFINITY ? near_reciprocal(total) : 1;
        s->row_scale[i] = scale;
        for (int j = 0; j < m; j++) {
            row[j] *= scale;
            tallest[j] = larger(tallest[j], fabs(row[j]));
        }
    }
    for (int j = 0; j < m; j++) {
        double scale = tallest[j] > NEAR_ZERO ? near_reciprocal(tallest[j]) : 1;
        for (int i = 0; i < m; i++)
            matrix[i * m + j] *= scale;
        tallest[j] = scale * size[j];
    }
    return 1;
}

/* Where the matrix is singular, the factors are those of its regularised normal equations: steps are then
 * the shortest that lower the residual, which lands on a line of equilibria if there is one. */
static void factor(Newton *s)
{
    int m = s->count;
    copy(s->factors, s->matrix, m * m);
    s->singular = lu_factor(s->factors, m, m, s->swap) < SINGULAR_PIVOT;
    s->ever_regular |= !s->singular;
    if (!s->singular)
        return;
    for (int i = 0; i < m; i++)
        for (int j = 0; j < m; j++) {
            double sum = i == j ? REGULARISATION : 0;
            for (int k = 0; k < m; k++)
                sum += s->matrix[k * m + i] * s->matrix[k * m + j];
            s->factors[i * m + j] = sum;
        }
    lu_factor(s->factors, m, m, s->swap);
}

/* The step for a residual that is given by state, in equilibrated units. */
static void scaled_step(Newton *s, const double *residual, double *step)
{
    int m = s->count;
    for (int j = 0; j < m; j++) {
        step[j] = s->singular ? 0 : -residual[s->unknown[j]] * s->row_scale[j];
        for (int i = 0; s->singular && i < m; i++)
            step[j] -= s->matrix[i * m + j] * residual[s->unknown[i]] * s->row_scale[i];
    }
    lu_solve(s->factors, m, m, s->swap, step);
}

static double moved(const Newton *s, int at, double y, double step, int style)
{
    int kind = s->space.model->state_kind[at];
    double next = fabs(y + step) < CANCELLED_SHARE * fabs(y) && kind != PER_CAPITA ? 0 : y + step;
    if (style == UNRESTRAINED)
        return next;
    if (kind == PLAIN) {
        double reach = style == CLIPPED ? INFINITY : fabs(y) + s->space.scale[at];
        next = larger(y - reach, smaller(next, y + reach));
        double low = s->space.low[at], high = s->space.high[at];
        if (next < low)
            return low + (y - low) / MOST_FALL;
        return next > high ? high - (high - y) / MOST_FALL : next;
    }
    if (y == 0 || next == 0)
        return kind == PER_CAPITA ? y / MOST_FALL : larger(next, 0);
    if (style == LOGARITHMIC && fabs(step) > LEAST_LOG_STEP * y && kind != POOL)
        return y * exp(larger(-MOST_LOG_STEP, smaller(step / y, MOST_LOG_STEP)));
    return larger(y / MOST_FALL, smaller(next, MOST_RISE * y + s->space.scale[at]));
}

int newton_within_budgets(Newton *s, const double *y)
{
    const Model *model = s->space.model;
    if (!model->budgets)
        return 1;
    set_modes(s, y);
    model->outputs(0, y, s->space.c, s->mode, s->out);
    for (int b = 0; b < model->budgets; b++)
        if (!(s->out[model->values + b] >= 0))
            return 0;
    return 1;
}

static double length2(const double *x, int count)
{
    double sum = 0;
    for (int i = 0; i < count; i++)
        sum += x[i] * x[i];
    return sum;
}

/* The natural monotonicity test: a step is good if the next one, with the same Jacobian, would be shorter.
 * Source: Deuflhard (2004), Newton Methods for Nonlinear Problems. */
static int step_is_good(Newton *s, const double *y)
{
    if (!newton_within_budgets(s, y))
        return 0;
    set_modes(s, y);
    s->space.model->rates(0, y, s->space.c, s->mode, s->rate);
    scaled_step(s, s->rate, s->work);
    return length2(s->work, s->count) < length2(s->step, s->count);
}

static int passes_residual_test(Newton *s, const double *y)
{
    const Model *model = s->space.model;
    set_modes(s, y);
    model->rates(0, y, s->space.c, s->mode, s->rate);
    model->magnitudes(0, y, s->space.c, s->mode, s->size);
    for (int j = 0; j < s->count; j++) {
        double rate = s->rate[s->unknown[j]], size = s->size[s->unknown[j]];
        if (!(rate == 0 || (fabs(rate) <= RESIDUAL_NOISES * NOISE * size && size < INFINITY)))
            return 0;
    }
    return 1;
}

/* Near a multiple root at 0, a state shrinks by a steady factor and never arrives. */
static int arrives_at_zero(Newton *s, double *y)
{
    int any = 0;
    for (int j = 0; j < s->count; j++) {
        int at = s->unknown[j], shrinking = fabs(y[at]) < VANISHING_FACTOR * fabs(s->before[j]);
        int small = fabs(y[at]) < VANISHING_SHARE * s->space.scale[at];
        if (s->space.model->state_kind[at] != PER_CAPITA && shrinking && small) {
            y[at] = 0;
            any = 1;
        }
    }
    return any;
}

/* With `enough` above 0, a step that small ends it, and the residual is not tested.
 * Returns 1 at a root, 0 on failure, and -1 when out of iterations. */
static int iterate(Newton *s, double *y, int style, int most_iterations, double enough)
{
    const Model *model = s->space.model;
    int m = s->count;
    for (int iteration = 0; iteration < most_iterations; iteration++) {
        set_modes(s, y);
        model->jacobian(0, y, s->space.c, s->mode, s->rate, s->jacobian);
        if (!equilibrate(s, y))
            return 0;
        factor(s);
        scaled_step(s, s->rate, s->step);
        double change = 0;
        for (int j = 0; j < m; j++) {
            double step = s->step[j] * s->column_scale[j];
            s->before[j] = y[s->unknown[j]];
            double size = fabs(s->before[j]) + enough * TRACKED_FLOOR * s->space.scale[s->unknown[j]];
            if (fabs(step) > change * size)
                change = fabs(step) / size;
            if (!(size < DIVERGED * s->space.scale[s->unknown[j]]) || IS_NAN(step))
                return 0;
        }
        double share = 1;
        do {
            for (int j = 0; j < m; j++)
                y[s->unknown[j]] =
                    moved(s, s->unknown[j], s->before[j], share * s->step[j] * s->column_scale[j], style);
            share /= 2;
        } while (style == DAMPED && change > DAMP_ABOVE && share > LEAST_DAMPING && !step_is_good(s, y));
        /* The next step would be the square of this one. */
        if (change < enough || (change < CONVERGED_STEP && passes_residual_test(s, y)))
            return 1;
        if (change < STAGNANT_STEP)
            return 0;
    }
    return -1;
}

int newton_solve(Newton *s, double *y, int style, int most_iterations)
{
    int result = iterate(s, y, style, most_iterations, 0);
    if (result >= 0)
        return result;
    /* Steps never settle on a double root, or where a state's true value is round-off. */
    if (passes_residual_test(s, y)) {
        int steady = 1;
        for (int j = 0; j < s->count; j++) {
            int at = s->unknown[j];
            steady &= fabs(y[at]) < STEADY_GROWTH * fabs(s->before[j]) + NEAR_ZERO_SHARE * s->space.scale[at];
        }
        return steady;
    }
    return arrives_at_zero(s, y) && iterate(s, y, UNRESTRAINED, ITERATIONS_FROM_ZERO, 0) == 1;
}

int newton_track(Newton *s, double *y)
{
    return iterate(s, y, UNRESTRAINED, TRACK_ITERATIONS, TRACKED_STEP) == 1;
}

void newton_uncertainty(Newton *s, double *uncertainty)
{
    int m = s->count;
    for (int j = 0; j < m; j++) {
        uncertainty[s->unknown[j]] = 0;
        s->before[j] = RESIDUAL_MARGIN * fabs(s->rate[s->unknown[j]]);
    }
    for (int i = 0; i < m; i++) {
        double size = s->size[s->unknown[i]];
        for (int j = 0; j < m; j++)
            s->rate[s->unknown[j]] = j == i && isfinite(size) ? NOISE * size + s->before[i] : 0;
        scaled_step(s, s->rate, s->work);
        for (int j = 0; j < m; j++)
            uncertainty[s->unknown[j]] += fabs(s->work[j] * s->column_scale[j]);
    }
}

/* How much each guard and output could change within the root's uncertainty, added to s->size. */
static void widen_sizes(Newton *s, double *y, const double *uncertainty)
{
    const Model *model = s->space.model;
    int n = model->states, count = model->switches + model->output_count;
    double worst = 0;
    for (int i = 0; i < n; i++)
        if (y[i] != 0)
            worst = larger(worst, uncertainty[i] / fabs(y[i]));
    for (int i = n; i < n + count; i++)
        s->size[i] = isfinite(s->size[i]) ? s->size[i] * (NOISE + smaller(worst, MOST_WIDENING)) : 0;
}

int newton_feasible(Newton *s, double *y, const double *uncertainty)
{
    const Model *model = s->space.model;
    int n = model->states, feasible = 1;
    for (int i = 0; i < n; i++) {
        if (s->roles[i] == ABSENT)
            continue;
        feasible &= newton_determined(s, y, uncertainty, i);
        /* A biomass that cannot be told from 0 belongs to the smaller community. */
        if (model->state_kind[i] == PER_CAPITA)
            feasible &= y[i] > uncertainty[i];
        else if (fabs(y[i]) <= uncertainty[i] && uncertainty[i] < NEAR_ZERO_SHARE * s->space.scale[i])
            y[i] = 0;
        feasible &= y[i] >= s->space.low[i] - uncertainty[i] && y[i] <= s->space.high[i] + uncertainty[i];
    }
    if (!feasible)
        return 0;
    set_modes(s, y);
    model->guards(0, y, s->space.c, s->mode, s->out + n);
    model->outputs(0, y, s->space.c, s->mode, s->out + n + model->switches);
    model->magnitudes(0, y, s->space.c, s->mode, s->size);
    widen_sizes(s, y, uncertainty);
    for (int g = 0; g < model->switches; g++)
        feasible &= IS_NAN(s->pins[g]) || s->out[n + g] >= -s->size[n + g];
    for (int b = 0, at = n + model->switches + model->values; b < model->budgets; b++, at++)
        feasible &= s->out[at] >= -s->size[at];
    if (!feasible)
        return 0;
    /* At a jump, the side that the root is really on must have it too. */
    int jumps = 0;
    for (int g = 0; g < model->switches; g++) {
        if (model->switch_kind[g] & JUMP && s->out[n + g] <= s->size[n + g]) {
            s->mode[g] = NAN;
            jumps = 1;
        }
    }
    if (!jumps)
        return 1;
    model->choose(0, y, s->space.c, s->mode);
    model->rates(0, y, s->space.c, s->mode, s->rate);
    for (int i = 0; i < n; i++)
        feasible &= s->roles[i] != UNKNOWN || !(fabs(s->rate[i]) > JUMP_RESIDUAL * s->size[i]);
    return feasible;
}
