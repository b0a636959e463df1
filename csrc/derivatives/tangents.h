/* derivatives/: how a run changes with its parameters and initial values, with one direction in each lane.
 *
 * The run is an ordinary one, and these tangents follow it. Each step is differentiated as it was taken, so it keeps
 * the run's switches, safeguards and factors, and stands only if the tangents' error is small too.
 * Source: Bock (1981), Numerical treatment of inverse problems in chemical reaction kinetics.
 *
 * Each file uses only those before it: formula, block, tangents, doubts, jumps, follow, batch. This one has the memory,
 * and the change in the field at a point. */
#pragma once
#include "derivatives/block.h"
#include "derivatives/formula.h"
#include "integrate/state.h"

typedef struct Tangents Tangents;

/* A formula's registers. They are `ready` once the part that is fixed for a run has been worked out. */
typedef struct {
    double *plain;
    Lanes *wide;
    int ready;
} Registers;

/* As many directions as there are lanes. */
typedef struct {
    LaneBlock block;
    Tangents *all;
    /* The number of the first, and how many lanes are in use. */
    int first, count;
    Operands at;
    Registers *registers;
    /* The change in the run's y, which for a rare species leaves out the shortfall; in the givens; and in the rates at
     * the step's start. */
    Lanes *dy, *dgiven, *start_change;
    /* One over the size of each direction. */
    Lanes weight;
    /* By how much each direction delays what is happening now, and did the last jump. It is `split` where it delays two
     * conditions of this instant differently. */
    Lanes delay, last_delay;
    LaneMask split;
    /* By switch: its delay at this instant. */
    Lanes *delays;
} Bundle;

struct Tangents {
    const Variations *plan;
    /* The plan's, but with no switch LOOSE: a tangent's slope jumps at a kink. */
    Model model;
    Run *run;
    Follower follower;
    /* `derived` counts the reported values that are not states. */
    int bundle_count, has_jumps, derived;
    /* Whether stages that have strayed are mended, and whether the tangents failed the last step that they tried. */
    int is_mending, has_held_back;
    Bundle *bundles;
    double *given, *c, *atol, *doubts;
    /* The time of the last jump, and of the last output. */
    double jumped_at, reported_at;
    /* From just before a change: the states, the modes, the slopes, and by switch whether it slid. And from the step
     * before it, how fast the crossed guard's slope changed. */
    double *y_before, *mode_before, *slope_before, guard_curvature;
    int *slid_before, any_slid_before;
    /* The states and the modes at an output. */
    double *output_y, *output_mode;
    /* By switch: the mode in which the last step ended on it, or NaN. A step that crosses it changes the mode. */
    double *tied_mode;
    /* Scratch space. `values` and `changes` have room for the results of any formula. */
    double *point, *factor, *rate, *motion, *slopes[2], *mode, *size, *values, *guard, *speed, *still;
    int *listed;
    Lanes *changes, *far, *spread, *drate, *target, *residual, *kept, *shares, *unmoved;
    void *memory;
};

#define EACH_BUNDLE(b) for (Bundle *b = d->bundles; b < d->bundles + d->bundle_count; b++)

/* NULL if there is no memory. Without `derivatives` it has one bundle, which serves only to work out the start. */
Tangents *tangents_create(const Variations *plan, int derivatives);
void tangents_free(Tangents *tangents);
/* Works out the part of a formula that is fixed for a run. */
void bundle_prepare(Bundle *bundle, int formula);
/* The rates, and their change along dy, for a field that slides. `shares` gets the change in each share. */
void bundle_blend_rates(Bundle *bundle, double t, const double *y, const Lanes *dy, double *rate, Lanes *drate);
/* After that: the blend of any formula's values, and its change. */
void bundle_blend(Bundle *bundle, int formula, int count, double *values, Lanes *changes);
/* Takes from dy what the jumps of a slide undo at once. */
void bundle_flatten(Bundle *bundle);

INLINE void bundle_look_at(Bundle *b, double t, const double *y, const double *mode, const Lanes *dy)
{
    b->at.t = t;
    b->at.y = y;
    b->at.m = mode;
    b->at.dy = dy;
}

INLINE void bundle_turn_to(Bundle *b, int which)
{
    if (!b->registers[which].ready)
        bundle_prepare(b, which);
    b->at.plain = b->registers[which].plain;
    b->at.wide = b->registers[which].wide;
}

/* Runs a formula where the bundle looks. */
INLINE void bundle_run(Bundle *b, int which, double *values, Lanes *changes)
{
    const Formula *formula = b->all->plan->formulas + which;
    bundle_turn_to(b, which);
    b->at.values = values;
    b->at.changes = changes;
    if (formula->compiled)
        formula->compiled(&b->at);
    else
        formula_interpret(formula, formula->fixed, formula->length, &b->at);
}

/* The same for a bend, as t, y and dy move by vt, v and dv. */
INLINE void bundle_bend(Bundle *b, int which, double vt, const double *v, const Lanes *dv, double *values, Lanes *out)
{
    b->at.vt = vt;
    b->at.v = v;
    b->at.dv = dv;
    bundle_run(b, which, values, out);
}

/* The change in a state's d/dt, from that in its rate. */
INLINE Lanes slope_change(const Model *model, int i, const double *y, Lanes dy, double rate, Lanes drate)
{
    if (model->state_kind[i] != PER_CAPITA)
        return drate;
    return y[i] == 0 ? times(rate, dy) : rate * dy + y[i] * drate;
}

INLINE int any_lane(LaneMask test)
{
    int64_t any = 0;
    for (int lane = 0; lane < LANES; lane++)
        any |= test[lane];
    return any != 0;
}

INLINE Lanes lane_sizes(Lanes x)
{
    return (Lanes)((LaneBits)x & 0x7fffffffffffffffu);
}

INLINE Lanes only_where(LaneMask test, Lanes x)
{
    return (Lanes)((LaneMask)x & test);
}

INLINE int are_finite(const Lanes *x, int count)
{
    Lanes sum = {0};
    for (int i = 0; i < count; i++)
        sum += 0.0 * x[i];
    return !any_lane(sum != 0.0);
}

INLINE void copy_lanes(Lanes *to, const Lanes *from, int count)
{
    for (int i = 0; i < count; i++)
        to[i] = from[i];
}

/* lu_solve, for each lane. */
INLINE void lu_solve_lanes(const double *a, int n, int stride, const int *swap, Lanes *x)
{
    for (int i = 0; i < n; i++) {
        Lanes sum = x[swap[i]];
        x[swap[i]] = x[i];
        for (int j = 0; j < i; j++)
            sum -= a[i * stride + j] * x[j];
        x[i] = sum;
    }
    for (int i = n - 1; i >= 0; i--) {
        Lanes sum = x[i];
        for (int j = n - 1; j > i; j--)
            sum -= a[i * stride + j] * x[j];
        x[i] = sum * a[i * stride + i];
    }
}
