#include "derivatives/follow.h"
#include "derivatives/doubts.h"
#include "derivatives/jumps.h"
#include "integrate/stiff_matrix.h"
#include "methods/rare_species.h"

/* A state at 0 has no size to judge its change by. That may err by this many rtol while it is 0 too, and from then on
 * by so few that its error is relative. */
static const double FIRST_FLOOR = 1e-2, LATER_FLOOR = 1e-30;
/* Tolerances are kept where their reciprocals are normal numbers. */
static const double LEAST_FLOOR = 1e-290;
/* A state is running out, as under a root, once it would last for less than this share of t. Its change is then judged
 * by the size that it once had, and what is left of that at 0 is dropped, if it is within this many tolerances. */
static const double RUNNING_OUT = 1e-11, SPENT_TOLERANCES = 100;

/* The states at a stage, with in `factor` how each changes with its coordinate. */
static const double *exponential_point(Tangents *d, const double *u)
{
    const Run *s = d->run;
    EACH_STATE(i) {
        d->point[i] = u[i];
        d->factor[i] = 1;
        if (s->form[i] == EXPONENTIAL) {
            double exponent = applied_exponent(s->y[i], u[i], s->shortfall[i]);
            double rest = u[i] - s->shortfall[i] - exponent;
            d->point[i] = s->y[i] * exp(exponent);
            d->factor[i] = rest == 0 ? d->point[i] : d->point[i] * exp(rest);
        }
    }
    return d->point;
}

static const Lanes *spread(Tangents *d, const Lanes *du)
{
    for (int i = 0; i < d->model.states; i++)
        d->spread[i] = d->factor[i] * du[i];
    return d->spread;
}

/* Fills `out` with the change in the coordinates' slopes, and d->drate with that in the rates. */
INLINE void slopes_at(Bundle *b, double t, const double *y, const double *mode, const Lanes *dy, Lanes *out)
{
    Tangents *d = b->all;
    const Run *s = d->run;
    if (s->field->count) {
        bundle_blend_rates(b, t, y, dy, d->rate, d->drate);
    } else {
        bundle_look_at(b, t, y, mode, dy);
        bundle_run(b, RATES, d->rate, d->drate);
    }
    EACH_STATE(i) {
        Lanes drate = d->drate[i];
        out[i] = s->form[i] == EXPONENTIAL ? drate : slope_change(&d->model, i, y, dy[i], d->rate[i], drate);
    }
}

INLINE Lanes unless_spent(const Bundle *b, int i, Lanes dy)
{
    const Run *s = b->all->run;
    double tolerance = s->floor[i] + s->accuracy.rtol * s->peak[i];
    return only_where(lane_sizes(dy) > SPENT_TOLERANCES * tolerance * b->weight, dy);
}

/* As the run does where a stage has strayed: the true branches, and then the point put back to 0. */
static __attribute__((noinline)) void mend(Bundle *b, double t, const double *y, const Lanes *dy, Lanes *out)
{
    Tangents *d = b->all;
    const Run *s = d->run;
    fill(d->mode, NAN, d->model.switches);
    d->model.choose(t, y, d->c, d->mode);
    slopes_at(b, t, y, d->mode, dy, out);
    if (are_finite(out, s->states))
        return;
    EACH_STATE(i) {
        int is_out = y[i] <= 0 && s->y[i] >= 0 && y[i] >= -s->floor[i];
        d->slopes[0][i] = is_out ? 0 : y[i];
        d->kept[i] = is_out ? unless_spent(b, i, dy[i]) : dy[i];
    }
    slopes_at(b, t, d->slopes[0], s->mode, d->kept, out);
}

static void stage_slope(LaneBlock *block, double t, const Lanes *du, Lanes *out)
{
    Bundle *b = block->context;
    Tangents *d = b->all;
    const Run *s = d->run;
    const double *y = d->follower.visited + (out - block->k[0]);
    if (s->any_exponential) {
        y = exponential_point(d, y);
        du = spread(d, du);
    }
    slopes_at(b, t, y, s->mode, du, out);
    if (d->is_mending && !are_finite(out, s->states))
        mend(b, t, y, du, out);
}

/* Divides by the run's own matrix. */
static void solve_as_run(Bundle *b, Lanes *x)
{
    Run *s = b->all->run;
    double *column = b->all->slopes[0];
    if (!is_sparse_step(s)) {
        lu_solve_lanes(s->jacobian, s->states, s->states + 1, s->swap, x);
        return;
    }
    for (int lane = 0; lane < b->count; lane++) {
        EACH_STATE(i)
            column[i] = x[i][lane];
        sparse_solve(s->sparse->lu, column);
        EACH_STATE(i)
            x[i][lane] = column[i];
    }
}

/* The run's matrix leaves out what absent species would do, but a direction may bring them in. They do not depend on
 * the others, so two rounds of refinement make up for it: for the linked ones that they supply, then for the rest. */
static __attribute__((noinline)) void solve_with_absent(Bundle *b, Lanes *x)
{
    Tangents *d = b->all;
    const Run *s = d->run;
    double sigma = 1 / (RODAS_GAMMA * s->h);
    copy_lanes(d->target, x, s->states);
    solve_as_run(b, x);
    EACH_STATE(i)
        if (s->form[i] == EXTINCT)
            x[i] = times(1 / (sigma - s->rate[i]), d->target[i]);
    for (int round = 0; round < 2; round++) {
        EACH_STATE(i)
            d->kept[i] = s->form[i] == EXPONENTIAL ? d->factor[i] * x[i] : x[i];
        bundle_bend(b, RATE_BENDS, 0, d->still, d->kept, d->rate, d->residual);
        EACH_STATE(i) {
            Lanes product = d->residual[i];
            if (s->form[i] == LINEAR)
                product = slope_change(&d->model, i, s->y, x[i], s->rate[i], product);
            d->residual[i] = s->form[i] == EXTINCT ? (Lanes){0} : d->target[i] - sigma * x[i] + product;
        }
        solve_as_run(b, d->residual);
        EACH_STATE(i)
            x[i] += d->residual[i];
    }
}

/* The tangents' rows of the whole Jacobian have a part for the run's own stage, which is moved to the right side. */
static void stage_solve(LaneBlock *block, Lanes *x)
{
    Bundle *b = block->context;
    Tangents *d = b->all;
    const Run *s = d->run;
    int stage = (int)(x - block->k[1]) / s->states, brings_absent = 0;
    const double *v = s->k[1 + stage];
    const Lanes *dy = block->u, *dv = d->unmoved;
    if (s->any_exponential) {
        exponential_point(d, s->u);
        dy = spread(d, dy);
        EACH_STATE(i) {
            d->motion[i] = d->factor[i] * v[i];
            d->kept[i] = s->form[i] == EXPONENTIAL ? v[i] * dy[i] : (Lanes){0};
        }
        v = d->motion;
        dv = d->kept;
    }
    bundle_look_at(b, s->t, s->y, s->mode, dy);
    bundle_bend(b, RATE_BENDS, stage < END ? RODAS_TIME[stage] * s->h : 0, v, dv, d->rate, d->drate);
    EACH_STATE(i) {
        Lanes bend = d->drate[i];
        if (s->kind[i] == PER_CAPITA && s->form[i] != EXPONENTIAL)
            bend = slope_change(&d->model, i, s->y, dy[i], d->rate[i], bend) + times(v[i], b->start_change[i]);
        /* An infinite slope counts as 0, as in the run's Jacobian. */
        x[i] += only_where(lane_sizes(bend) < INFINITY, bend);
        brings_absent |= s->y[i] == 0 && is_biomass(s, i) && any_lane(x[i] != 0.0);
    }
    if (brings_absent)
        solve_with_absent(b, x);
    else
        solve_as_run(b, x);
}

static void set_coordinates(Bundle *b)
{
    const Run *s = b->all->run;
    LaneBlock *block = &b->block;
    block->t = s->t;
    block->h = s->h;
    EACH_STATE(i) {
        block->u[i] = s->form[i] == EXPONENTIAL ? b->dy[i] / s->y[i] : b->dy[i];
        Lanes floor = s->floor[i] + s->relative[i] * larger(fabs(s->u[i]), fabs(s->next[i])) + (Lanes){0};
        if (s->y[i] == 0)
            floor += s->accuracy.rtol * (LATER_FLOOR + only_where(b->dy[i] == 0.0, FIRST_FLOOR + (Lanes){0}));
        else if (s->kind[i] != PER_CAPITA && s->y[i] > 0 && s->y[i] < -RUNNING_OUT * fabs(s->t) * s->rate[i])
            floor += s->accuracy.rtol * s->peak[i];
        block->floor[i] = floor * b->weight + LEAST_FLOOR;
    }
}

/* Returns whether they are finite. */
static int set_first_slopes(Bundle *b)
{
    Tangents *d = b->all;
    const Run *s = d->run;
    LaneBlock *block = &b->block;
    d->is_mending = 0;
    stage_slope(block, s->t, block->u, block->k[0]);
    if (!are_finite(block->k[0], s->states)) {
        EACH_STATE(i)
            if (s->y[i] == 0)
                block->u[i] = b->dy[i] = unless_spent(b, i, b->dy[i]);
        stage_slope(block, s->t, block->u, block->k[0]);
    }
    EACH_STATE(i)
        b->start_change[i] = s->form[i] == EXTINCT ? (Lanes){0} : d->drate[i];
    return are_finite(block->k[0], s->states);
}

static double try_step(Bundle *b, double *strain)
{
    Tangents *d = b->all;
    Run *s = d->run;
    LaneBlock *block = &b->block;
    double error2 = INFINITY, dense_rtol = s->has_dense ? s->accuracy.rtol : 0;
    set_coordinates(b);
    if (d->plan->compiled_step && !s->stiff_step && !s->any_exponential && !s->field->count) {
        bundle_turn_to(b, RATES);
        b->at.m = s->mode;
        error2 = d->plan->compiled_step(block, &b->at, d->follower.visited, dense_rtol, strain);
    }
    if (error2 == INFINITY && !set_first_slopes(b))
        stop_run(s, NO_DERIVATIVE, -1);
    /* A stage seldom strays, so they are not watched until one has. */
    for (int mending = 0; mending < 2 && error2 == INFINITY && s->progress.status == RUNNING; mending++) {
        d->is_mending = mending;
        error2 = s->stiff_step ? block_stiff(block, s->checks_dense) : block_explicit(block, dense_rtol, strain);
    }
    /* The three more stages of a dense output have no second try. */
    d->is_mending = !s->stiff_step;
    return error2;
}

static void keep_to_surfaces(Tangents *d)
{
    Run *s = d->run;
    if (!s->field->count || s->progress.status != RUNNING)
        return;
    if (field_is_indirect(s->field))
        stop_run(s, UNFOLLOWED_SLIDE, -1);
    EACH_BUNDLE(b)
        bundle_flatten(b);
}

static double step(void *context)
{
    Tangents *d = context;
    double worst = 0, strain = 0;
    /* A run may start on a surface, but its first output is still as it was given. */
    if (!d->run->progress.steps)
        keep_to_surfaces(d);
    copy(d->follower.visited, d->run->u, d->model.states);
    EACH_BUNDLE(b)
        if ((worst = larger(try_step(b, &strain), worst)) > 1)
            break;
    if (strain > STRAINED)
        d->run->choice.steps_left -= STRAINED_HASTE;
    d->has_held_back = worst > 1;
    return worst;
}

static void coordinates_at(Bundle *b, double theta, Lanes *du)
{
    if (theta == 1)
        copy_lanes(du, b->block.next, b->block.states);
    else
        block_interpolate(&b->block, b->all->run->stiff_step, theta, du);
}

void follow_state(Bundle *b, double t, const double *y, Lanes *dy)
{
    const Run *s = b->all->run;
    if (!s->pending) {
        EACH_STATE(i)
            dy[i] = s->shortfall[i] == 0 ? b->dy[i] : b->dy[i] * exp(-s->shortfall[i]);
        return;
    }
    coordinates_at(b, t == s->progress.t ? s->theta : (t - s->t) / s->h, dy);
    EACH_STATE(i)
        if (s->form[i] == EXPONENTIAL)
            dy[i] *= y[i];
}

/* From the step's first, middle and last samples. */
static double guard_curvature(const Run *s, int g)
{
    double middle = SAMPLE_AT[2], first = s->guard[0][g];
    double gap = (s->guard[SAMPLES - 1][g] - first) - (s->guard[2][g] - first) / middle;
    return fabs(2 * gap / ((1 - middle) * s->h * s->h));
}

static void notify(void *context, int news)
{
    Tangents *d = context;
    const Run *s = d->run;
    if (news == ARRIVED) {
        EACH_BUNDLE(b) {
            copy_lanes(b->dy, b->block.trial, s->states);
            EACH_STATE(i)
                if (s->form[i] == EXPONENTIAL)
                    b->dy[i] *= s->y[i];
            b->delay = (Lanes){0};
            b->split = (LaneMask){0};
        }
        doubts_after_step(d);
    } else if (news == SETTLING) {
        EACH_BUNDLE(b)
            coordinates_at(b, s->theta, b->block.trial);
        if (s->crossed >= 0)
            d->guard_curvature = guard_curvature(s, s->crossed);
        return;
    } else if (news == CHANGING) {
        jumps_before(d);
        return;
    } else if (news == REPINNED && d->has_jumps) {
        jumps_after_switch(d);
    } else if (news == DIED) {
        jumps_after_death(d);
    } else if (news == FIRED) {
        jumps_after_event(d);
    }
    keep_to_surfaces(d);
}

void follow_run(Tangents *d)
{
    d->follower = (Follower){d, step, notify, d->follower.visited};
    d->run->follower = &d->follower;
    d->jumped_at = d->reported_at = NAN;
    d->has_held_back = 0;
    EACH_BUNDLE(b) {
        b->block.slope = stage_slope;
        b->block.solve = stage_solve;
        b->delay = b->last_delay = (Lanes){0};
        b->split = (LaneMask){0};
    }
}
