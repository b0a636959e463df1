#include "derivatives/jumps.h"
#include "derivatives/doubts.h"

/* A switch is met at this instant if its guard would reach 0 within this share of the time. */
static const double SAME_TIME = 1e-12;
/* A jump below this share of a slope's terms is round-off, as where an `if` is continuous. */
static const double LEAST_JUMP = 1e-10;
/* Two results agree if they do so to this share. */
static const double AGREEMENT = 1e-6;
/* A run grazes a switch if it would turn back within this many times the error in its guard. */
static const double GRAZING_ERRORS = 100;

static void rates_to_slopes(const Tangents *d, const double *y, double *rate)
{
    for (int i = 0; i < d->model.states; i++)
        rate[i] = slope_of(&d->model, i, y, rate[i]);
}

void jumps_before(Tangents *d)
{
    Run *s = d->run;
    copy(d->y_before, s->y, s->states);
    copy(d->mode_before, s->mode, d->model.switches);
    field_rates(s->field, s->t, s->y, d->slope_before);
    rates_to_slopes(d, s->y, d->slope_before);
    d->any_slid_before = s->field->count;
    for (int g = 0; g < d->model.switches; g++)
        d->slid_before[g] = s->field->count && s->field->leader[g] >= 0;
}

INLINE LaneMask disagree(Lanes a, Lanes b, Lanes size)
{
    return ~(lane_sizes(a - b) <= AGREEMENT * (lane_sizes(a) + lane_sizes(b)) + LEAST_JUMP * size);
}

INLINE LaneMask delays_disagree(const Bundle *b, Lanes delay, Lanes other)
{
    return disagree(delay, other, fabs(b->all->run->t) * b->weight);
}

/* For a jump that has an effect. */
static void record(Bundle *b, Lanes delay)
{
    Tangents *d = b->all;
    double t = d->run->t;
    if (is_same_instant(t, d->jumped_at))
        doubts_note(b, COINCIDING, t, delays_disagree(b, delay, b->last_delay));
    if (is_same_instant(t, d->reported_at))
        doubts_note(b, AT_EDGE, d->reported_at, delay != 0.0);
    b->last_delay = delay;
}

/* Adds the delay times what the slopes lose. Needs their sizes. Returns whether they lose anything. */
static int spend(const Tangents *d, const double *before, const double *after, Lanes delay, Lanes *dy)
{
    int any = 0;
    for (int i = 0; i < d->model.states; i++)
        if (!(fabs(before[i] - after[i]) <= LEAST_JUMP * fabs(slope_of(&d->model, i, d->y_before, d->size[i])))) {
            dy[i] += (before[i] - after[i]) * delay;
            any = 1;
        }
    return any;
}

/* Lists the jumps that the run has just met, as against those that follow from them. Sets the guards' speeds. */
static int list_met(Tangents *d)
{
    const Run *s = d->run;
    Bundle *b = d->bundles;
    int count = 0;
    bundle_look_at(b, s->t, d->y_before, d->mode_before, b->dy);
    bundle_bend(b, GUARD_BENDS, 1, d->slope_before, d->unmoved, d->speed, d->far);
    d->model.guards(s->t, d->y_before, d->c, d->mode_before, d->guard);
    d->model.magnitudes(s->t, d->y_before, d->c, d->mode_before, d->size);
    for (int g = 0; g < d->model.switches; g++) {
        int has_turned = s->mode[g] != d->mode_before[g] || (s->field->count && s->field->leader[g] >= 0);
        double reach = TIED * d->size[s->states + g] + SAME_TIME * (fabs(s->t) + s->h) * fabs(d->speed[g]);
        if (d->model.switch_kind[g] & JUMP && has_turned && !d->slid_before[g] && fabs(d->guard[g]) <= reach)
            d->listed[count++] = g;
    }
    return count;
}

/* Turns the listed switches one at a time, forwards or backwards. The last slopes are the run's own. */
static int spend_in_turn(Bundle *b, int count, int backwards, const double *after, Lanes *dy)
{
    Tangents *d = b->all;
    const Run *s = d->run;
    const double *before = d->slope_before;
    int any = 0;
    for (int turn = 0; turn < count; turn++) {
        double *between = d->slopes[turn % 2];
        fill(d->mode, NAN, d->model.switches);
        for (int k = 0; k < count; k++) {
            int g = d->listed[backwards ? count - 1 - k : k];
            d->mode[g] = k <= turn ? s->mode[g] : d->mode_before[g];
        }
        d->model.choose(s->t, d->y_before, d->c, d->mode);
        d->model.rates(s->t, d->y_before, d->c, d->mode, between);
        rates_to_slopes(d, d->y_before, between);
        Lanes delay = b->delays[d->listed[backwards ? count - 1 - turn : turn]];
        any |= spend(d, before, turn < count - 1 ? between : after, delay, dy);
        before = between;
    }
    return any;
}

/* Jumps that a direction delays differently have a derivative only if their order is of no account. */
static int cross_apart(Bundle *b, int count, const double *after, LaneMask apart)
{
    Tangents *d = b->all;
    const Run *s = d->run;
    copy_lanes(d->kept, b->dy, s->states);
    int any = spend_in_turn(b, count, 0, after, b->dy);
    spend_in_turn(b, count, 1, after, d->kept);
    LaneMask differs = {0};
    EACH_STATE(i)
        differs |= disagree(b->dy[i], d->kept[i], fabs(s->y[i]) * b->weight);
    doubts_note(b, COINCIDING, s->t, s->field->count || d->any_slid_before ? apart : differs);
    return any;
}

static int is_grazing(const Tangents *d)
{
    const Run *s = d->run;
    int g = s->crossed;
    if (g < 0 || !(d->model.switch_kind[g] & JUMP) || d->slid_before[g])
        return 0;
    double error = (d->plan->switch_role[g] & READS_STATES ? s->accuracy.rtol : DBL_EPSILON) * d->size[s->states + g];
    return d->speed[g] * d->speed[g] < 2 * GRAZING_ERRORS * error * d->guard_curvature;
}

/* Returns whether a slope jumps. */
static int cross(Bundle *b, int count, const double *after)
{
    Tangents *d = b->all;
    const Run *s = d->run;
    LaneMask apart = {0};
    bundle_look_at(b, s->t, d->y_before, d->mode_before, b->dy);
    bundle_run(b, GUARDS, d->values, d->far);
    for (int k = 0, triggers = 0; k < count; k++) {
        int g = d->listed[k];
        b->delays[g] = times(-1 / d->speed[g], d->far[g]);
        apart |= delays_disagree(b, b->delays[g], b->delays[d->listed[0]]);
        if (d->model.switch_kind[g] & TRIGGER && triggers++)
            b->split |= delays_disagree(b, b->delays[g], b->delay);
        else if (d->model.switch_kind[g] & TRIGGER)
            b->delay = b->delays[g];
    }
    Lanes delay = b->delays[d->listed[0]];
    int jumps = any_lane(apart) ? cross_apart(b, count, after, apart) : spend(d, d->slope_before, after, delay, b->dy);
    if (jumps)
        record(b, delay);
    if (is_grazing(d) && (jumps || d->model.switch_kind[s->crossed] & TRIGGER))
        doubts_note(b, GRAZING, s->t, delay != 0.0);
    return jumps;
}

static const double *slopes_after(Tangents *d)
{
    copy(d->rate, d->run->rate, d->model.states);
    rates_to_slopes(d, d->run->y, d->rate);
    return d->rate;
}

void jumps_after_switch(Tangents *d)
{
    Run *s = d->run;
    int count = list_met(d), jumps = 0, g = s->crossed;
    const double *after = slopes_after(d);
    /* The guard of a jump on a surface's far side is not among the near side's. */
    int is_hidden = !count && d->any_slid_before && g >= 0 && d->model.switch_kind[g] & JUMP && !d->slid_before[g];
    if (is_hidden && spend(d, d->slope_before, after, (Lanes){0}, d->bundles->dy))
        stop_run(s, UNFOLLOWED_SLIDE, g);
    EACH_BUNDLE(b)
        jumps |= count && cross(b, count, after);
    d->jumped_at = jumps ? s->t : d->jumped_at;
}

/* They go one at a time, each when its own change runs out. */
void jumps_after_death(Tangents *d)
{
    Run *s = d->run;
    double *before = d->slope_before, *after = d->slopes[0];
    for (int dead = 0; dead < s->states; dead++) {
        if (!s->dying[dead])
            continue;
        d->y_before[dead] = 0;
        d->model.rates(s->t, d->y_before, d->c, d->mode_before, after);
        rates_to_slopes(d, d->y_before, after);
        int is_last = memcmp(d->y_before, s->y, sizeof(double) * (size_t)s->states) == 0;
        if (is_last || d->any_slid_before)
            copy(after, slopes_after(d), s->states);
        EACH_BUNDLE(b) {
            b->delay = times(-1 / before[dead], b->dy[dead]);
            EACH_STATE(i)
                b->dy[i] += times(before[i] - after[i], b->delay);
            b->dy[dead] = (Lanes){0};
        }
        copy(before, after, s->states);
    }
}

void jumps_after_event(Tangents *d)
{
    Run *s = d->run;
    int event = s->fired[s->fired_count - 1], is_timed = isfinite(s->schedule[2 * event]);
    const double *after = slopes_after(d);
    EACH_BUNDLE(b) {
        if (is_timed) {
            bundle_run(b, SCHEDULE, d->values, d->far);
            b->delay = d->far[2 * event] + (s->passed[event] - 1) * d->far[2 * event + 1];
        } else {
            doubts_note(b, COINCIDING, s->t, b->split);
        }
        EACH_STATE(i)
            d->kept[i] = b->dy[i] += times(d->slope_before[i], b->delay);
        copy(d->values, d->y_before, s->states);
        bundle_look_at(b, s->t, d->y_before, d->mode_before, d->kept);
        bundle_run(b, FIRST_EVENT + event, d->values, b->dy);
        EACH_STATE(i)
            b->dy[i] -= times(after[i], b->delay);
        record(b, b->delay);
    }
    d->jumped_at = s->t;
    /* An event that reads the switch that the run slides on has had a blend of its sides. */
    EACH_STATE(i)
        if (d->any_slid_before && fabs(d->values[i] - s->y[i]) > AGREEMENT * (fabs(s->y[i]) + fabs(d->y_before[i])))
            stop_run(s, UNFOLLOWED_SLIDE, -1);
}
