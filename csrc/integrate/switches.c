#include "integrate/switches.h"
#include "integrate/step.h"

/* A guard whose hull comes within this share of its height of 0 is scanned. More is safer, and scans more steps. */
static const double SUSPECT_SHARE = 1e-3;
/* How closely a switch is located, as a share of the step: a jump to round-off, and a kink less so. */
static const double JUMP_RESOLUTION = 1e-15, KINK_RESOLUTION = 1e-9;
/* A bracket is bisected at every fourth try unless it has shrunk well, so round-off comes within MOST_NARROWINGS. */
enum { BISECT_EVERY = 4, MOST_NARROWINGS = 250 };
/* A dip is followed by this many parabolas, and only while each takes the guard below this share of its least. */
enum { DIP_ITERATIONS = 6 };
static const double DIP_PROGRESS = 0.9;
/* A step that a switch cuts to less than this share of the wanted one is a stall. MOST_STALLS in a row are chatter. */
static const double STALL_SHARE = 1e-6;
enum { MOST_STALLS = 100 };

/* Fills `guard`, and returns a switch whose guard is negative there, or -1. */
static int broken_guard(Run *s, double theta, double *guard)
{
    step_guards(s, theta, guard);
    for (int g = 0; g < s->model->switches; g++)
        if (guard[g] < 0)
            return g;
    return -1;
}

/* Whether a guard comes near enough to 0 that the stages, which are only approximate, cannot rule it out. */
INLINE int suspect(const Run *s, int g)
{
    double hull[SAMPLES];
    step_guard_hull(s, g, hull);
    double highest = larger(larger(hull[0], hull[4]), hull[2]);
    return hull[4] < 0 || smaller(hull[1], smaller(hull[2], hull[3])) < SUSPECT_SHARE * highest;
}

/* Narrows a bracket by the Illinois method, and returns its far end, where the guard has just turned.
 * s->inside and s->outside hold the guards at its two ends.
 * Source: Dowell and Jarratt (1971), A modified regula falsi method for computing the root of an equation,
 * BIT 11:168. */
static double narrow(Run *s, double low, double high, int g)
{
    double at_low = larger(s->inside[g], 0), at_high = s->outside[g];
    double tick = 2 * DBL_EPSILON * fabs(s->t + s->h) / s->h;
    double earlier_width = high - low;
    for (int iteration = 1, side = 0; iteration < MOST_NARROWINGS; iteration++) {
        /* Across a kink, an error in time counts only as its square. */
        double close = s->model->switch_kind[g] & JUMP ? JUMP_RESOLUTION : KINK_RESOLUTION;
        /* But in a derivative it counts in full. */
        if (s->follower)
            close = smaller(s->accuracy.rtol / 10, close);
        if (s->model->switch_kind[g] & TIMED)
            close = larger(tick, close);
        if (high - low <= close)
            break;
        double theta = low + (high - low) * at_low / (at_low - at_high);
        if (IS_NAN(theta) || (iteration % BISECT_EVERY == 0 && high - low > earlier_width / 4))
            theta = (low + high) / 2;
        if (iteration % BISECT_EVERY == 0)
            earlier_width = high - low;
        theta = smaller(larger(theta, low + close / 2), high - close / 2);
        int broken = broken_guard(s, theta, s->outside);
        if (broken < 0) {
            low = theta;
            copy(s->inside, s->outside, s->model->switches);
            at_low = s->inside[g];
            if (side < 0)
                at_high /= 2;
            side = -1;
        } else {
            if (!(s->outside[g] < 0)) {
                g = broken;
                at_low = larger(s->inside[g], 0);
            }
            high = theta;
            at_high = s->outside[g];
            if (side > 0)
                at_low /= 2;
            side = 1;
        }
    }
    s->crossed = g;
    return high;
}

/* Follows guard g down to its least value near the scan point `lowest`. Returns where some guard is
 * negative, or NO_CROSSING. A dip can be far narrower than the scan. */
static double dip(Run *s, int g, int lowest)
{
    int middle = inner_point(lowest, SCAN);
    double x[3], f[3];
    for (int i = 0; i < 3; i++) {
        x[i] = (middle - 1.0 + i) / SCAN;
        f[i] = s->samples[(middle - 1 + i) * s->model->switches + g];
    }
    for (int iteration = 0; iteration < DIP_ITERATIONS; iteration++) {
        double vertex = parabola_vertex(x, f, 1);
        if (!(vertex > 0 && vertex < 1 && fabs(vertex - (double)middle / SCAN) < 1.0 / SCAN))
            break;
        if (broken_guard(s, vertex, s->outside) >= 0)
            return vertex;
        if (s->outside[g] > DIP_PROGRESS * smaller(f[0], smaller(f[1], f[2])))
            break;
        int worst = extreme_of_three(f, 1);
        x[worst] = vertex;
        f[worst] = s->outside[g];
    }
    return NO_CROSSING;
}

double locate_switch(Run *s)
{
    int count = s->model->switches, any = 0, last = 1;
    s->crossed = -1;
    for (int g = 0; field_is_watched(s->field) && g < count; g++)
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

int count_stalls(Run *s)
{
    int stalled = s->crossed >= 0 && s->theta * s->h < STALL_SHARE * s->wanted_h;
    s->stalls = stalled ? s->stalls + 1 : 0;
    if (s->stalls > FEW_STALLS && !(s->model->switch_kind[s->crossed] & TRIGGER) && step_ignores_switch(s)) {
        s->theta = 1;
        s->stalls = 0;
    } else if (s->stalls > FEW_STALLS && !(s->model->switch_kind[s->crossed] & JUMP)) {
        s->wanted_h /= 2;
    }
    s->progress.switches += s->crossed >= 0;
    return s->stalls > MOST_STALLS ? stop_run(s, CHATTER, s->crossed) : RUNNING;
}
