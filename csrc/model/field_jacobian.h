/* The Jacobian of a field, in the form of a Model's. */
#pragma once
#include "model/field.h"

void field_blend_jacobian(Field *field, double t, const double *y, double *rate, double *jacobian);

INLINE void field_jacobian(Field *f, double t, const double *y, double *rate, double *jacobian)
{
    if (f->count)
        field_blend_jacobian(f, t, y, rate, jacobian);
    else
        f->model->jacobian(t, y, f->c, f->mode, rate, jacobian);
}
