#include "model/fences.h"

/* A budget is linear in each state, so a long step costs nothing, and keeps round-off out. */
static const double RELATIVE_STEP = 1e-4;
enum { MOVE_ITERATIONS = 16 };

static double value_at(const Field *f, int fence, double t, const double *y, double *values)
{
    f->model->fences(t, y, f->c, f->mode, values);
    return values[fence];
}

/* Fills in the elasticities from `low` up to `high`. A stretch of states is halved only if it moves the fence. */
static void differences(const Field *f, int fence, double t, double *y, double *elasticity, double *values, double here,
                        int low, int high)
{
    int is_one = high - low == 1;
    if (is_one || high - low > FEW_STATES) {
        copy(elasticity + low, y + low, high - low);
        for (int i = low; i < high; i++)
            y[i] *= 1 + RELATIVE_STEP * (is_one ? 1 : uneven_weight(i));
        double change = value_at(f, fence, t, y, values) - here;
        copy(y + low, elasticity + low, high - low);
        fill(elasticity + low, change / RELATIVE_STEP, high - low);
        if (is_one || change == 0)
            return;
    }
    differences(f, fence, t, y, elasticity, values, here, low, (low + high) / 2);
    differences(f, fence, t, y, elasticity, values, here, (low + high) / 2, high);
}

double fence_elasticities(const Field *f, int fence, double t, double *y, double *elasticity, double *values)
{
    double size = 0;
    differences(f, fence, t, y, elasticity, values, value_at(f, fence, t, y, values), 0, f->model->states);
    for (int i = 0; i < f->model->states; i++)
        size += fabs(elasticity[i]);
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
