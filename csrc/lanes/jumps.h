/* Switches that must be found exactly: jumps, conditions of events, and in a window kinks too, as an overrun would show
 * in the extremes. The step is aimed just past one, and then cut back to it along its interpolant. */
#pragma once
#include "lanes/group.h"
#include "methods/guard_hull.h"

enum { CUTS_STEPS = EXACT_SWITCHES > 0 || (WINDOW && SWITCHES - FORESEEN_SWITCHES > 0) };
/* How far past to aim, in wanted steps, as a share of the root of rtol: the interpolant errs by the square. */
static const double CUT_AIM_SHARE = 0.5;
/* The crossing is found to this share of rtol, or to round-off. The search goes forwards by at most CUT_STRIDE of the
 * step at a time, so as not to miss the first of several. */
static const double CUT_RESOLUTION = 1e-3, FINEST_CUT = 8 * DBL_EPSILON, CUT_STRIDE = 0.05;
/* The secant method gets this many tries alone. Then it takes turns with bisection. */
enum { FREE_SECANTS = 6, MOST_SECANTS = 120 };
/* A cut that leaves less than this share of the wanted step is a stall, as in a slide, and counts as so many aims. */
static const double STALLED_CUT = 1e-6, AIMS_IN_A_STALL = 8;

INLINE int is_exact(int g)
{
    return SWITCH_WATCH[g] == WATCH_EXACT || (WINDOW && SWITCH_WATCH[g] == WATCH_CLOSE);
}

/* The lanes whose step ends beyond such a switch. Narrows or widens the `margin` of those that meet one. */
INLINE mask passes_exact_switch(const Stepper *s, real *margin, double slack, real least_margin, const Sweep *job)
{
    mask passed = {0}, dips = {0}, may_jump = {0};
    int is_timed = 0;
    EACH_GUARD(g) {
        if (!is_exact(g))
            continue;
        real sample[SAMPLES] = {s->guard[0][g], s->guard[1][g], s->guard[2][g], s->guard[3][g], s->guard[4][g]};
        real hull[SAMPLES];
        guard_hull(sample, hull);
        passed |= hull[4] < 0.0;
        mask own = (hull[4] >= 0.0) & (hull_floor(hull) < 0.0);
        dips |= own;
        if (SWITCH_WATCH[g] == WATCH_EXACT)
            may_jump |= own;
        is_timed |= SWITCH_KIND[g] & TIMED;
    }
    double tight = CUT_AIM_SHARE * sqrt(job->accuracy.rtol);
    tight = tight < slack ? tight : slack;
    *margin = WHEN(passed | may_jump, larger(tight * s->wanted_h, least_margin), *margin);
    /* The explicit steps of a window have their whole dense output, and so can be cut anywhere. */
    if (WINDOW && !STIFF_LANES && !is_timed)
        *margin = WHEN(passed & ~dips, s->h, *margin);
    return passed;
}

/* The least of the guards that the step has passed, each in `units` of its value at the end. */
static __attribute__((noinline)) real passed_guard(const Stepper *s, const real *units, real share)
{
    real u[STATES], y[STATES], guard[SWITCHES + 1], least = REAL(INFINITY);
    interpolate(s, share, u);
    states_at(s, u, y);
    model_guards(s->t + share * s->h, y, s->c, s->mode, guard);
    EACH_GUARD(g)
        if (is_exact(g))
            least = WHEN(units[g] > 0.0, smaller(guard[g] * units[g], least), least);
    return least;
}

/* The share of the step just past the first crossing, in the `cut` lanes. `theta` is a guess at it. */
OUT_OF_LINE real crossing_share(Stepper *s, mask cut, real theta, const Sweep *job)
{
    real units[SWITCHES + 1];
    EACH_GUARD(g)
        units[g] = is_exact(g) ? -1.0 / smaller(s->guard[SAMPLES - 1][g], REAL(-NEAR_ZERO)) : REAL(0.0);
    EACH_GUARD(g)
        units[g] = WHEN(s->guard[SAMPLES - 1][g] < 0.0, units[g], 0.0);
    real resolution = larger(FINEST_CUT * (1.0 + 0.25 * FABS(s->t) / s->h), REAL(CUT_RESOLUTION * job->accuracy.rtol));
    real guess = smaller(larger(theta, resolution), 1.0 - smaller(16.0 * resolution, REAL(0.5)));
    real x[2] = {REAL(1.0), guess}, f[2] = {REAL(-1.0), passed_guard(s, units, guess)};
    real near = WHEN(f[1] < 0.0, 0.0, guess), far = WHEN(f[1] < 0.0, guess, 1.0);
    for (int secant = 0; secant < MOST_SECANTS; secant++) {
        real root = x[1] - f[1] * (x[1] - x[0]) / (f[1] - f[0]);
        mask is_inside = (root >= near) & (root <= far);
        cut &= ~((far - near <= resolution) | (is_inside & (far - root <= resolution)));
        if (!ANY(cut))
            break;
        real probe = 0.5 * (near + far);
        if (secant < FREE_SECANTS || secant % 2)
            probe = WHEN(is_inside, root + 0.5 * resolution, probe);
        probe = WHEN(far == 1.0, smaller(probe, near + CUT_STRIDE), probe);
        x[0] = x[1];
        f[0] = f[1];
        f[1] = passed_guard(s, units, x[1] = probe);
        far = WHEN(cut & (f[1] < 0.0), probe, far);
        near = WHEN(cut & ~(f[1] < 0.0), probe, near);
    }
    give_up(s, cut);
    return far;
}

/* Ends the step of the `cut` lanes at this share of it. */
OUT_OF_LINE void cut_step(Stepper *s, mask cut, real share)
{
    real u[STATES];
    interpolate(s, share, u);
    EACH_STATE(i)
        s->next[i] = WHEN(cut & (share < 1.0), u[i], s->next[i]);
}
