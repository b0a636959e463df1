/* A model with its modes pinned: the smooth field that a step follows.
 *
 * Where the two sides of a jump push towards each other, it is Filippov's field: the blend of the two that stays on
 * the switch. Several switches may slide at once, if their jumps simply add up.
 *
 * A jump may move its own guard only through other states, as when the prey's numbers switch the predator's harvest.
 * That surface is `indirect`. Runs cross it, and if their swings shrink, they do so ever faster. Their limit is the
 * blend that keeps the guard's slope at 0.
 * Source: Filippov (1988), Differential Equations with Discontinuous Righthand Sides, chapter 2. */
#pragma once
#include "scalar.h"

typedef struct {
    const Model *model;
    const double *c;
    /* The modes of the near side of every surface. */
    double *mode;
    /* How many switches are LOOSE. */
    int loose;
    /* The surfaces that it slides on. Each has a leading switch, the modes of its far side, the jump in the rates
     * to there, the share of that side in the blend, and by how much the jump raises the leader's guard's slope. */
    int count, most, *lead;
    double *far_modes, *jumps, *share, *push;
    /* By switch: the leader of the surface that it lies on, or -1. */
    int *leader;
    /* By leader: whether its surface is indirect. `push` and `matrix` are then about the slope of the guard's slope. */
    int *indirect;
    /* The factors of the matrix that takes shares to the guards' slopes. */
    double *matrix;
    int *swap;
    /* The guards' gradients by the states and time, from field_normals. */
    double *normals;
    /* Scratch space. */
    double *point, *rate, *direction, *guard, *out, *change, *jacobian, *bends, *near_rate, *drift, *turn, *beside;
} Field;

void field_lay_out(Field *field, const Model *model, Arena *arena);

/* A blend's Jacobian is dense. With more states than this, a run slides by explicit steps, and never indirectly. */
enum { MOST_DENSE_STATES = 512 };

INLINE int has_dense_jacobian(const Model *model)
{
    return model->states <= MOST_DENSE_STATES;
}

/* d/dt of a state, from its rate. */
INLINE double slope_of(const Model *model, int state, const double *y, double rate)
{
    if (model->state_kind[state] != PER_CAPITA)
        return rate;
    return y[state] == 0 ? 0 : y[state] * rate;
}

/* These are for a field that slides. Each leaves `jumps`, `share`, `push` and `matrix` as they are at y. */
void field_blend_rates(Field *field, double t, const double *y, double *rate);
void field_blend_guards(Field *field, double t, const double *y, double *guard);
void field_blend_outputs(Field *field, double t, const double *y, double *out);
/* Takes y back onto the surfaces, from which a step's error has moved it. */
void field_hold(Field *field, double t, double *y);
/* After a blend at y: by what share of itself a state must move to bring an indirect guard to a standstill. */
double field_swing(Field *field, double t, const double *y, int surface);
/* After a blend at y: takes from a displacement what the jumps undo at once, given how it changes each guard. */
void field_flatten(Field *field, const double *y, const double *guard_change, double *displacement);
/* Changes a guard by `amount`, through the state that has the largest part in it. Returns whether any has. */
int field_shift(const Model *model, const double *normal, double amount, double *y);
/* A row of states + 1 for each of these switches. */
void field_normals(Field *field, double t, const double *y, const int *switches, int count, double *rows);

INLINE void field_rates(Field *f, double t, const double *y, double *rate)
{
    if (f->count)
        field_blend_rates(f, t, y, rate);
    else
        f->model->rates(t, y, f->c, f->mode, rate);
}

/* Whether any switch can end a step. */
INLINE int field_is_watched(const Field *f)
{
    return f->loose < f->model->switches;
}

/* Puts `value` in the place of each loose switch. */
INLINE void field_set_loose(const Field *f, double *by_switch, double value)
{
    for (int g = 0; f->loose && g < f->model->switches; g++)
        if (f->model->switch_kind[g] & LOOSE)
            by_switch[g] = value;
}

/* A surface's guard is at least 0 for as long as both sides push towards it. A loose switch's is always 1. */
INLINE void field_guards(Field *f, double t, const double *y, double *guard)
{
    if (f->count)
        field_blend_guards(f, t, y, guard);
    else if (field_is_watched(f))
        f->model->guards(t, y, f->c, f->mode, guard);
    field_set_loose(f, guard, 1);
}

INLINE void field_outputs(Field *f, double t, const double *y, double *out)
{
    if (f->count)
        field_blend_outputs(f, t, y, out);
    else
        f->model->outputs(t, y, f->c, f->mode, out);
}

/* A search for the states that a value reads tries this many one at a time, and more all together. They then get
 * weights from 1 to 2, in which no formula's terms cancel. */
enum { FEW_STATES = 8 };

INLINE double uneven_weight(int state)
{
    uint64_t mixed = (uint64_t)(state + 1) * 0x9e3779b97f4a7c15u;
    mixed = (mixed ^ mixed >> 31) * 0xbf58476d1ce4e5b9u;
    return 1 + (double)(mixed >> 12) * 0x1p-52;
}

/* The relative step of a central difference: near the cube root of round-off, where its two errors balance. */
static const double BEND_STEP = 1e-5;

INLINE const double *field_far_modes(const Field *f, int j)
{
    return f->far_modes + j * f->model->switches;
}

/* Equal values differ by 0 even if they are infinite, as an absent species' rate may be. */
INLINE double field_gap(double far, double near)
{
    return far == near ? 0 : far - near;
}

INLINE int field_is_indirect(const Field *f)
{
    int any = 0;
    for (int j = 0; j < f->count; j++)
        any |= f->indirect[f->lead[j]];
    return any;
}
