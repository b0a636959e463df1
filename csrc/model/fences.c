#include "model/fences.h"

/* A budget is linear in each state, so a long step costs nothing, and keeps round-off out. */
static const double RELATIVE_STEP = 1e-4;
enum { MOVE_ITERATIONS = 16 };

static double value_at(const Field *f, int fence, double t, const double *y, double *values)
{
    f->model->fences(t, y, f->c, f->mode, values);
    return values[fence];
}

double fence_elasticities(const Field *f, int fence, double t, double *y, double *elasticity, double *values)
{
    double here = value_at(f, fence, t, y, values), size = 0;
    for (int i = 0; i < f->model->states; i++) {
        double kept = y[i];
        y[i] *= 1 + RELATIVE_STEP;
        elasticity[i] = (value_at(f, fence, t, y, values) - here) / RELATIVE_STEP;
        y[i] = kept;
        size += fabs(elasticity[i]);
    }
    return size;
}

void fence_move_to(const Field *f, int fence, double level, double t, double *y, const double *elasticity,
                   double *values)
{
    double length2 = 0;
    for (int i = 0; i < f->model->states; i++)
        length2 += elasticity[i] * elasticity[i];
    for (int iteration = 0; iteration < MOVE_ITERATIONS && length2 > 0; iteration++) {
        double miss = level - value_at(f, fence, t, y, values);
        if (miss * miss <= DBL_EPSILON * DBL_EPSILON * length2)
            return;
        for (int i = 0; i < f->model->states; i++)
            y[i] += y[i] * (miss * elasticity[i] / length2);
    }
}
