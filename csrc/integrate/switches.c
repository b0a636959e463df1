/* Finds the first place in a step at which a pinned mode stops being the true one. */
#pragma once
#include "integrate/step.c"

enum { SCAN = 16 };

/* Fills `guard`, and returns a switch whose guard is negative there, or -1. */
static int broken_guard(Run *s, double theta, double *guard)
{
    interpolate(s, theta, s->trial);
    slope(s, s->t + theta * s->h, s->trial, NULL, guard);
    for (int g = 0; g < GUARDS(s); g++)
        if (guard[g] < 0)
            return g;
    return -1;
}

/* Whether a guard comes near enough to 0 that the stages, which are only approximate, cannot rule it out. */
INLINE int suspect(const Run *s, int g)
{
    double hull[SAMPLES];
    guard_hull(s, g, hull);
    double highest = larger(larger(hull[0], hull[4]), hull[2]);
    return hull[4] < 0 || smaller(hull[1], smaller(hull[2], hull[3])) < 1e-3 * highest;
}

/* Narrows a bracket by the Illinois method, and returns its far end, where the guard has just turned.
 * s->inside and s->outside hold the guards at its two ends. */
static double narrow(Run *s, double low, double high, int g)
{
    double at_low = larger(s->inside[g], 0), at_high = s->outside[g];
    double resolution = larger(2 * DBL_EPSILON * fabs(s->t + s->h) / s->h, 1e-15);
    double earlier_width = high - low;
    for (int iteration = 1, side = 0; iteration < 250; iteration++) {
        /* Across a kink, an error in time counts only as its square. */
        double close = MODEL(s)->switch_kind[g] & JUMP ? resolution : larger(resolution, 1e-9);
        if (high - low <= close)
            break;
        double theta = low + (high - low) * at_low / (at_low - at_high);
        if (IS_NAN(theta) || (iteration % 4 == 0 && high - low > earlier_width / 4))
            theta = (low + high) / 2;
        if (iteration % 4 == 0)
            earlier_width = high - low;
        theta = smaller(larger(theta, low + close / 2), high - close / 2);
        int broken = broken_guard(s, theta, s->outside);
        if (broken < 0) {
            low = theta;
            copy(s->inside, s->outside, GUARDS(s));
            at_low = s->inside[g];
            at_high /= side < 0 ? 2 : 1;
            side = -1;
        } else {
            if (!(s->outside[g] < 0))
                g = broken, at_low = larger(s->inside[g], 0);
            high = theta;
            at_high = s->outside[g];
            at_low /= side > 0 ? 2 : 1;
            side = 1;
        }
    }
    s->crossed = g;
    return high;
}

/* Follows guard g down to its least value near the scan point `lowest`. Returns where some guard is
 * negative, or 2. A dip can be far narrower than the scan. */
static double dip(Run *s, int g, int lowest)
{
    int middle = lowest < 1 ? 1 : lowest > SCAN - 1 ? SCAN - 1 : lowest;
    double x[3], f[3];
    for (int i = 0; i < 3; i++) {
        x[i] = (middle - 1.0 + i) / SCAN;
        f[i] = s->samples[(middle - 1 + i) * GUARDS(s) + g];
    }
    for (int iteration = 0; iteration < 6; iteration++) {
        double vertex = parabola_vertex(x, f, 1);
        if (!(vertex > 0 && vertex < 1 && fabs(vertex - (double)middle / SCAN) < 1.0 / SCAN))
            break;
        if (broken_guard(s, vertex, s->outside) >= 0)
            return vertex;
        if (s->outside[g] > 0.9 * smaller(f[0], smaller(f[1], f[2])))
            break;
        int worst = f[0] > f[1] ? (f[0] > f[2] ? 0 : 2) : (f[1] > f[2] ? 1 : 2);
        x[worst] = vertex;
        f[worst] = s->outside[g];
    }
    return 2;
}

/* The fraction of the step that stands. Sets s->crossed to the switch that ends it, or -1. */
static double locate_switch(Run *s)
{
    int count = GUARDS(s), any = 0, last = 1;
    s->crossed = -1;
    for (int g = 0; g < count; g++)
        any |= suspect(s, g);
    if (!any)
        return 1;
    copy(s->samples, s->guard[0], count);
    while (last <= SCAN && broken_guard(s, (double)last / SCAN, s->samples + last * count) < 0)
        last++;
    double high = (double)last / SCAN;
    for (int g = 0; g < count; g++) {
        int lowest = 0;
        for (int i = 1; i < last; i++)
            if (s->samples[i * count + g] < s->samples[lowest * count + g])
                lowest = i;
        if ((last > SCAN || (last > 1 && lowest < last - 1)) && suspect(s, g))
            high = smaller(high, dip(s, g, lowest));
    }
    if (high > 1)
        return 1;
    int before = (int)ceil(high * SCAN) - 1;
    copy(s->inside, s->samples + before * count, count);
    int g = broken_guard(s, high, s->outside);
    return g < 0 ? 1 : narrow(s, (double)before / SCAN, high, g);
}
