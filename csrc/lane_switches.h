/* Switches in lanes. A step that crosses one is done again, aimed to end just past it. */
#pragma once
#include "lane_stepper.h"

/* Where the quartic with these Bernstein coefficients first falls below 0; 2 if it never does. */
static real first_root(const real hull[SAMPLES])
{
    real a0 = hull[0], a1 = 4.0 * (hull[1] - a0), a2 = 6.0 * (hull[2] - 2.0 * hull[1] + a0);
    real a3 = 4.0 * (hull[3] - 3.0 * (hull[2] - hull[1]) - a0), a4 = hull[4] - a3 - a2 - a1 - a0;
    real high = WHEN(hull[4] < 0.0, 1.0, 2.0);
    UNROLL
    for (int scan = 15; scan > 0; scan--) {
        double x = scan / 16.0;
        high = WHEN(a0 + x * (a1 + x * (a2 + x * (a3 + x * a4))) < 0.0, x, high);
    }
    mask found = high <= 1.0;
    if (!ANY(found))
        return high;
    real low = high - 1.0 / 16, x = high - 1.0 / 64;
    for (int iteration = 0; iteration < 3; iteration++) {
        real value = a0 + x * (a1 + x * (a2 + x * (a3 + x * a4)));
        real change = a1 + x * (2.0 * a2 + x * (3.0 * a3 + x * (4.0 * a4)));
        low = WHEN(value < 0.0, low, x);
        high = WHEN(value < 0.0, x, high);
        real newton = x + value * rough_reciprocal(FABS(change) + 1e-300);
        x = WHEN(change < 0.0, larger(low, smaller(newton, high)), 0.5 * (low + high));
    }
    return WHEN(found, x, 2.0);
}

/* The fraction of the step at which the first guard turns, or 2. Raises `error2` where a step outruns one. */
INLINE real first_switch(const Stepper *s, real *error2)
{
    real theta = REAL(2.0), hull[SAMPLES];
    EACH_GUARD(g) {
        guard_hull(s, g, hull);
        if (SWITCH_KIND[g] & TIMED) {
            real roughness = guard_roughness(hull);
            *error2 = larger(roughness * roughness, *error2);
        }
        /* A guard that is not a number may hide a branch that is not one either. */
        *error2 = WHEN(IS_NAN(hull[4]), NAN, *error2);
        mask suspect = (hull_floor(hull) < 0.0) & s->busy;
        if (ANY(suspect))
            theta = WHEN(suspect, smaller(first_root(hull), theta), theta);
    }
    return theta;
}

/* Gives the `landed` lanes their new modes. They ran for `overrun` on the old ones, during which the two
 * branches drew apart linearly: adding half of that back leaves an error of the third order. */
static void change_modes(Stepper *s, mask landed, real overrun)
{
    real t = s->t + s->h, y[STATES];
    states_at(s, s->next, y);
    EACH_GUARD(g)
        s->mode[g] = WHEN(landed, NAN, s->mode[g]);
    model_choose(t, y, s->c, s->mode);
    real rate[STATES], guard[SWITCHES + 1];
    if (!STIFF_LANES) {
        model_rates(t, y, s->c, s->mode, rate);
        EACH_STATE(i) {
            real mended = y[i] + 0.5 * overrun * (rate_to_slope(s, i, y[i], rate[i]) - s->k[END][i]);
            y[i] = s->next[i] = WHEN(landed, mended, y[i]);
        }
    }
    model_rates(t, y, s->c, s->mode, rate);
    model_guards(t, y, s->c, s->mode, guard);
    /* The other lanes keep their own bits, so that no run depends on its neighbours. */
    EACH_STATE(i)
        s->end_rate[i] = WHEN(landed, rate[i], s->end_rate[i]);
    EACH_GUARD(g)
        s->guard[SAMPLES - 1][g] = WHEN(landed, guard[g], s->guard[SAMPLES - 1][g]);
}
