#include "integrate/crossings.h"
#include "integrate/step.h"
#include "integrate/switches.h"
#include "methods/signs.h"
#include "model/fences.h"

/* A fence that a step has passed by more than this share of its terms is too far off to examine. */
static const double FAR_PAST = 0.01;
/* A fence's slope is taken at these distances from it, as shares of its terms. A real fall is as steep at both. */
static const double AT_FENCE = 4 * DBL_EPSILON, NEAR_FENCE = 256 * DBL_EPSILON;
/* The round-off in that slope, as a share of the terms in it. */
static const double SLOPE_NOISE = 1e-9;
/* A divisor's zero is looked at from NEAR_ZERO_STEPS times the least distance that shows its slope, and from
 * FURTHER times that. It is a pole if a slope is over POLE_RISE times as steep at the first. */
static const double FINEST_SHARE = 1e-15, NEAR_ZERO_STEPS = 64, FURTHER = 1000, POLE_RISE = 8;
enum { MOST_WIDENINGS = 40 };
/* A crossing within this share of a step after a switch is at that switch. */
static const double PAST_SWITCH = 0.01;

/* Sets `lifted` for each state that has fallen below 0 though its slope at 0 would not take it there. */
static int mark_false_falls(Run *s, int *any_real)
{
    int count = 0, n = s->model->states;
    for (int i = 0; i < n; i++)
        count += s->lifted[i] = s->lowest[i] < 0 && s->u[i] >= 0 && s->kind[i] != PER_CAPITA;
    /* One state's fall may be real because another's is. */
    for (int before = 0; count && count != before;) {
        before = count;
        EACH_STATE(i)
            s->trial[i] = i < n && s->lifted[i] ? 0 : s->next[i];
        step_slope(s, s->t + s->h, s->trial, s->beside[0]);
        for (int i = 0; i < n; i++)
            if (s->lifted[i] && s->beside[0][i] * s->h < REAL_FALL_SHARE * s->lowest[i]) {
                s->lifted[i] = 0;
                *any_real = 1;
                count--;
            }
    }
    return count;
}

static double examine_states(Run *s, int *any_real)
{
    double factor = 1;
    for (int i = 0, any = mark_false_falls(s, any_real); any && i < s->model->states; i++)
        if (s->lifted[i] && !may_lift(s->u[i], s->lowest[i], s->beside[0][i], fabs(s->t) + s->h, s->floor[i]))
            factor = smaller(retreat(s->u[i], s->lowest[i]), factor);
    return factor;
}

/* The slope of a fence at the step's end, once that is moved to where the fence is at `level`. */
static double fence_slope(Run *s, int fence, double level, double *noise)
{
    double t = s->t + s->h, *y = s->beside[0], *rate = s->beside[1], *values = s->fence[2], slope = 0;
    copy(y, step_states(s, s->next), s->model->states);
    fence_move_to(s->field, fence, level, t, y, s->elasticity, values);
    field_rates(s->field, t, y, rate);
    *noise = 0;
    for (int i = 0; i < s->model->states; i++) {
        double term = s->elasticity[i] == 0 ? 0 : s->elasticity[i] * slope_of(s->model, i, y, rate[i]) / y[i];
        slope += term;
        *noise += SLOPE_NOISE * fabs(term);
    }
    s->model->fences(t, y, s->c, s->mode, values);
    double now = values[fence], lag = s->h / FURTHER;
    s->model->fences(t - lag, y, s->c, s->mode, values);
    return slope + (now - values[fence]) / lag;
}

static double examine_floor(Run *s, int fence, int *any_real)
{
    double way = s->model->fence_kind[fence] == BUDGET || s->fence[0][fence] > 0 ? 1 : -1;
    double start = way * s->fence[0][fence], end = way * s->fence[1][fence], noise, *y = s->beside[0];
    copy(y, step_states(s, s->next), s->model->states);
    double size = fence_elasticities(s->field, fence, s->t + s->h, y, s->elasticity, s->fence[2]);
    if (size > 0 && -end > FAR_PAST * size)
        return retreat(start, end);
    double near = way * fence_slope(s, fence, way * NEAR_FENCE * size, &noise);
    double at = way * fence_slope(s, fence, way * AT_FENCE * size, &noise);
    if (size == 0 || ((at + noise) * s->h < REAL_FALL_SHARE * end && at < near / 2)) {
        *any_real = 1;
        return 1;
    }
    s->lifted[s->model->states + fence] = (int)way;
    return may_lift(start, end, at, fabs(s->t) + s->h, FENCE_TOLERANCE * size) ? 1 : retreat(start, end);
}

/* The fence at the coordinates `u`, moved along the step's chord by this share of it. They are left in s->trial. */
static double fence_beside(Run *s, int fence, double theta, const double *u, double share)
{
    EACH_STATE(i)
        s->trial[i] = u[i] + share * (s->next[i] - s->u[i]);
    s->model->fences(s->t + (theta + share) * s->h, step_states(s, s->trial), s->c, s->mode, s->fence[2]);
    return s->fence[2][fence];
}

/* The greater of each slope's sizes on the two sides. A NaN is infinite. */
static void steepest_beside(Run *s, int fence, double theta, const double *u, double share, double *steepest)
{
    fill(steepest, 0, s->states);
    for (int side = -1; side <= 1; side += 2) {
        fence_beside(s, fence, theta, u, side * share);
        step_slope(s, s->t + (theta + side * share) * s->h, s->trial, s->elasticity);
        EACH_STATE(i)
            steepest[i] = IS_NAN(s->elasticity[i]) ? INFINITY : larger(fabs(s->elasticity[i]), steepest[i]);
    }
}

/* Whether an idle branch takes over on its way to a pole, as R / (K + R) does in a `min` when R runs out. That can
 * be between any two samples. */
static int takes_over_before(Run *s, int fence, double theta, const double *u, double share)
{
    int any = 0;
    if (!field_is_watched(s->field) || theta >= s->theta || theta <= share)
        return 0;
    fence_beside(s, fence, theta, u, -share);
    field_guards(s->field, s->t + (theta - share) * s->h, step_states(s, s->trial), s->outside);
    for (int g = 0; g < s->model->switches; g++)
        any |= s->outside[g] < 0;
    return any;
}

/* A step may pass a divisor's zero if the rates stay finite there, as in sin(x) / x, or in a branch that is idle. */
static double examine_pole(Run *s, int fence)
{
    double low = 0, high = 1, share = FINEST_SHARE, *u = s->drift, *near = s->beside[0], *far = s->beside[1];
    while (high - low > FINEST_SHARE) {
        double middle = (low + high) / 2;
        step_interpolate(s, middle, u);
        *(fence_is_passed(POLE, s->fence[0][fence], fence_beside(s, fence, middle, u, 0)) ? &high : &low) = middle;
    }
    step_interpolate(s, high, u);
    /* Round-off makes a staircase of the fence, and the zero may lie just on the edge of a stair. */
    for (int widening = 0; widening < MOST_WIDENINGS; widening++, share *= 4) {
        double before = fence_beside(s, fence, high, u, -share), after = fence_beside(s, fence, high, u, share);
        if (fence_is_passed(POLE, before, after) && fence_beside(s, fence, high, u, 4 * share) != after)
            break;
    }
    if (takes_over_before(s, fence, high, u, NEAR_ZERO_STEPS * FURTHER * share))
        return retreat(high, high - 1);
    steepest_beside(s, fence, high, u, NEAR_ZERO_STEPS * share, near);
    steepest_beside(s, fence, high, u, NEAR_ZERO_STEPS * FURTHER * share, far);
    /* Round-off by a zero that is removable can rise too, but not to where it matters. */
    double span = larger(NEAR_ZERO_STEPS * FURTHER * share, 1) * s->h;
    for (int i = 0; i < s->model->states; i++) {
        double tolerance = s->floor[i] + s->relative[i] * fabs(s->u[i]);
        if (near[i] == INFINITY || (near[i] > POLE_RISE * far[i] && near[i] * span > tolerance))
            return retreat(high, high - 1);
    }
    return 1;
}

static int has_crossing(const Run *s)
{
    int any = 0;
    for (int i = 0; i < s->model->states; i++)
        any |= s->lowest[i] < 0 && s->u[i] >= 0 && s->kind[i] != PER_CAPITA;
    for (int fence = 0; fence < s->model->fence_count; fence++)
        any |= s->dipped[fence] || fence_is_passed(s->model->fence_kind[fence], s->fence[0][fence], s->fence[1][fence]);
    return any;
}

/* What a pinned branch does past its switch is thrown away with that part of the step. But a switch just at a
 * crossing, as in max(S, 0), may have been reached as wrongly. */
static int is_clear(Run *s)
{
    if (!has_crossing(s))
        return 1;
    if (s->theta == 1 || s->mended || s->stalls >= FEW_STALLS)
        return 0;
    step_note_up_to(s, smaller(s->theta + PAST_SWITCH, 1));
    if (!has_crossing(s))
        return 1;
    step_note_up_to(s, 1);
    return 0;
}

double crossings_examine(Run *s)
{
    const Model *model = s->model;
    if (s->examined)
        memset(s->lifted, 0, sizeof(int) * (size_t)(model->states + model->fence_count));
    if (!(s->examined = !is_clear(s)))
        return 1;
    int any_real = 0, was_mended = s->mended;
    double factor = examine_states(s, &any_real);
    for (int fence = 0; fence < model->fence_count && factor == 1; fence++) {
        int kind = model->fence_kind[fence];
        if (fence_is_passed(kind, s->fence[0][fence], s->fence[1][fence]))
            factor = kind == POLE ? examine_pole(s, fence) : examine_floor(s, fence, &any_real);
        else if (s->dipped[fence])
            factor = retreat(1, -1);
    }
    /* Rates that are undefined below 0 were taken at 0, which is right only if the run stays there. */
    return any_real && was_mended ? LEAST_RETREAT : factor;
}

int crossings_lift(Run *s)
{
    const Model *model = s->model;
    int moved = 0;
    for (int i = 0; i < model->states; i++)
        if (s->y[i] < 0 && (s->lifted[i] || is_biomass(s, i))) {
            s->y[i] = 0;
            moved = 1;
        }
    for (int fence = 0; s->examined && fence < model->fence_count; fence++) {
        int way = s->lifted[model->states + fence];
        if (!way)
            continue;
        model->fences(s->t, s->y, s->c, s->mode, s->fence[2]);
        double size = fence_elasticities(s->field, fence, s->t, s->y, s->elasticity, s->fence[1]);
        /* A root of a pool is 0 only on the far side, and a budget allows for round-off there. */
        double level = model->fence_kind[fence] == BUDGET ? -BUDGET_ROUND_OFF / 4 : way * AT_FENCE * size;
        if (way * s->fence[2][fence] < way * level)
            fence_move_to(s->field, fence, level, s->t, s->y, s->elasticity, s->fence[2]);
        moved = 1;
    }
    return moved;
}

void crossings_keep_budgets(Run *s, double t, double *y)
{
    for (int budget = 0, is_known = 0; budget < s->model->budgets; budget++) {
        if (smaller(s->fence[0][budget], s->fence[1][budget]) > s->accuracy.rtol * DENSE_SLACK)
            continue;
        if (!is_known)
            s->model->fences(t, y, s->c, s->mode, s->fence[2]);
        is_known = 1;
        int is_kept = s->fence[1][budget] >= -BUDGET_ROUND_OFF || s->lifted[s->model->states + budget];
        double end = s->fence[2][budget];
        if (!is_kept || !fence_is_passed(BUDGET, s->fence[0][budget], end) || -end > s->accuracy.rtol * DENSE_SLACK)
            continue;
        fence_elasticities(s->field, budget, t, y, s->elasticity, s->fence[2]);
        fence_move_to(s->field, budget, 0, t, y, s->elasticity, s->fence[2]);
        is_known = 0;
    }
}
