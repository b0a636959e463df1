#include "model/field_jacobian.h"
#include "linear/lu.h"

/* Puts in f->bends how fast the normals turn along the flow. That is exactly 0 for a flat surface. */
static void find_bends(Field *f, double t, const double *y, const double *rate)
{
    int n = f->model->states, entries = f->count * (n + 1);
    double step = INFINITY;
    for (int j = 0; j < f->count; j++) {
        const double *normal = f->normals + j * (n + 1);
        double size = 0, speed = 0;
        for (int i = 0; i < n; i++) {
            size += fabs(normal[i] * y[i]);
            speed += fabs(normal[i] * slope_of(f->model, i, y, rate[i]));
        }
        if (size > 0 && speed > 0)
            step = smaller(BEND_STEP * size / speed, step);
        if (normal[n] != 0)
            step = smaller(BEND_STEP * cbrt(1 + fabs(t)), step);
    }
    step = step < INFINITY ? step : BEND_STEP;
    for (int side = 0; side < 2; side++) {
        double way = side ? -step : step;
        for (int i = 0; i < n; i++)
            f->point[i] = y[i] + way * slope_of(f->model, i, y, rate[i]);
        field_normals(f, t + way, f->point, f->lead, f->count, f->bends + side * entries);
    }
    for (int at = 0; at < entries; at++)
        f->bends[at] = (f->bends[at] - f->bends[entries + at]) / (2 * step);
}

/* An indirect blend is made of first derivatives already, so its own are taken by central differences. */
static void difference_jacobian(Field *f, double t, const double *y, double *jacobian)
{
    int n = f->model->states;
    copy(f->point, y, n);
    for (int column = 0; column <= n; column++) {
        double size = column < n ? fabs(y[column]) : cbrt(1 + fabs(t)), step = BEND_STEP * (size > 0 ? size : 1);
        for (int side = 0; side < 2; side++) {
            double way = side ? -step : step;
            if (column < n)
                f->point[column] = y[column] + way;
            field_blend_rates(f, column < n ? t : t + way, f->point, f->rate);
            for (int i = 0; i < n; i++) {
                double *entry = jacobian + i * (n + 1) + column;
                *entry = side ? field_gap(*entry, f->rate[i]) / (2 * step) : f->rate[i];
            }
        }
        if (column < n)
            f->point[column] = y[column];
    }
}

/* The blend of the sides' Jacobians, and the jumps times the change in the shares that keeps the guards still. */
void field_blend_jacobian(Field *f, double t, const double *y, double *rate, double *jacobian)
{
    const Model *model = f->model;
    int n = model->states, stride = n + 1;
    double *near = f->jacobian, *far = near + model->jacobian_rows * stride;
    if (field_is_indirect(f))
        difference_jacobian(f, t, y, jacobian);
    field_blend_rates(f, t, y, rate);
    if (field_is_indirect(f))
        return;
    model->jacobian(t, y, f->c, f->mode, f->rate, near);
    copy(jacobian, near, n * stride);
    for (int j = 0; j < f->count; j++) {
        model->jacobian(t, y, f->c, field_far_modes(f, j), f->rate, far);
        for (int at = 0; at < n * stride; at++)
            jacobian[at] += f->share[j] * field_gap(far[at], near[at]);
    }
    field_normals(f, t, y, f->lead, f->count, f->normals);
    find_bends(f, t, y, rate);
    for (int column = 0; column <= n; column++) {
        for (int j = 0; j < f->count; j++) {
            const double *normal = f->normals + j * stride;
            double sum = f->bends[j * stride + column];
            for (int i = 0; i < n; i++)
                if (normal[i] != 0)
                    sum += normal[i] * slope_of(model, i, y, jacobian[i * stride + column]);
            if (column < n && model->state_kind[column] == PER_CAPITA && normal[column] != 0)
                sum += normal[column] * rate[column];
            f->change[j] = -sum;
        }
        lu_solve(f->matrix, f->count, f->count, f->swap, f->change);
        for (int j = 0; j < f->count; j++)
            for (int i = 0; i < n; i++)
                jacobian[i * stride + column] += f->change[j] * f->jumps[j * n + i];
    }
}
