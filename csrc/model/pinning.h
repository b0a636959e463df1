/* Chooses a field's modes at a point, and with them the surfaces that it slides on there. */
#pragma once
#include "model/field.h"

typedef struct {
    Field field;
    /* The switches that the point lies on, with their guards' gradients. */
    int listed, *list;
    double *normals;
    /* By switch: the mode that holds, that on the near and the far side of its surface, and that in the last slide. */
    double *own, *near, *far, *earlier;
    /* Swings about an indirect surface are averaged out once they shrink below this share of the states. By switch,
     * the last two. */
    double finest_swing, *swings[2];
    /* The guards; the size of each rate, guard and output; and the modes a little to either side of a surface. */
    double *guard, *size, *inside, *outside;
} Pinning;

void pinning_lay_out(Pinning *pinning, const Model *model, Arena *arena);
/* NULL if there is no memory. Release it with free(). */
Pinning *pinning_create(const Model *model);
/* Forgets what the last points were. */
void pinning_reset(Pinning *pinning, const double *c, double finest_swing);
/* `crossed` is a switch that has just been reached, or -1. y may move by round-off: onto a surface, or off it. */
void pinning_choose(Pinning *pinning, double t, double *y, int crossed);
