/* What field.c and field_jacobian.c share. */
#pragma once
#include "model/field.h"

/* The relative step of a central difference: near the cube root of round-off, where its two errors balance. */
static const double BEND_STEP = 1e-5;

INLINE const double *far_side(const Field *f, int j)
{
    return f->far_modes + j * f->model->switches;
}

/* Equal values differ by 0 even if they are infinite, as an absent species' rate may be. */
INLINE double gap(double far, double near)
{
    return far == near ? 0 : far - near;
}

INLINE int any_indirect(const Field *f)
{
    int any = 0;
    for (int j = 0; j < f->count; j++)
        any |= f->indirect[f->lead[j]];
    return any;
}
