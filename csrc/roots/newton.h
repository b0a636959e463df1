/* Newton's method on the per-capita equations of one regime. Every test in it is free of units. */
#pragma once
#include "scalar.h"

/* How a step is taken. Each reaches roots that the others miss. */
enum {
    UNRESTRAINED, /* as it comes: exact on linear equations, and the only way to a negative biomass */
    CLIPPED,      /* no positive state falls below a tenth of itself, and none leaves its range */
    LOGARITHMIC,  /* positive states move by factors */
    DAMPED,       /* clipped, and halved until the residual falls and the budgets hold */
    STYLES
};

typedef struct {
    SearchSpace space;
    const int *roles;
    const double *pins;
    int count, *unknown, *swap;
    int singular, ever_regular;
    double *mode, *rate, *jacobian, *out, *size;
    /* The equilibrated Jacobian of the unknowns, its factors, and its scales. */
    double *matrix, *factors, *row_scale, *column_scale;
    double *step, *before, *work;
} Newton;

/* NULL if there is no memory. Release it with free(). */
Newton *newton_create(const SearchSpace *space);
/* Takes as unknowns the states that have this role. */
void newton_select(Newton *s, const int *roles, const double *pins, int role);
/* Returns whether y has become a root. */
int newton_solve(Newton *s, double *y, int style, int most_iterations);
/* Brings a good guess to about six digits, at a fraction of the cost. Returns whether it could. */
int newton_track(Newton *s, double *y);
/* After newton_solve: how far round-off could move each unknown of the root. */
void newton_uncertainty(Newton *s, double *uncertainty);
/* Whether every budget has something left at y. */
int newton_within_budgets(Newton *s, const double *y);
/* Whether a root has possible values, and lies in the branches that were pinned. Tidies values at 0. */
int newton_feasible(Newton *s, double *y, const double *uncertainty);

/* Round-off, as a share of the terms that a value is made of. */
static const double NOISE = 32 * DBL_EPSILON;
/* A state below this share of its typical size counts as near 0, where its own size is no measure. */
static const double NEAR_ZERO_SHARE = 1e-6;
/* A state whose uncertainty is above this share of its size is not fixed by the equations. */
static const double UNDETERMINED_SHARE = 0.01;

/* Far out on an asymptote, a rate is 0 only to round-off, and the root could be anywhere. */
INLINE int newton_determined(const Newton *s, const double *y, const double *uncertainty, int state)
{
    return uncertainty[state] < UNDETERMINED_SHARE * (fabs(y[state]) + s->space.scale[state]);
}
