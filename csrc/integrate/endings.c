#include "integrate/endings.h"
#include "integrate/step.h"

/* A species whose per-capita rate times t passes this has less than 1 / DYING of t left, if that rate keeps growing
 * as it falls. That is tested at two sizes, each DEEPER times the last. Those that share a harvest with it
 * go too, though they fall up to FELLOW_SLACK times slower. */
static const double DYING = 1e11, DEEPER = 1e-40, FELLOW_SLACK = 1e3;
/* A state runs away if it is FAR_OUT, and its peak has risen by STILL_RISING since the review before last.
 * Reviews come each time that the count of steps doubles, and peaks are noted every PEAK_EVERY steps. */
static const double STILL_RISING = 1.5;
enum { PEAK_EVERY = 16, FIRST_REVIEW = 64 };
/* A runaway stops a run whose pace shows that it will not end within its steps. It does so too once it has driven
 * another's logarithm to where round-off is this many tolerances. */
static const double LOST_LOGARITHM = 1e9;
/* A rate that is not finite is put down to overflow if a state is above this. */
static const double OVERFLOWING_STATE = 1e100;
/* A state whose relative rate times t passes this is on its way to infinity, or through 0, in finite time. */
static const double RUNAWAY_GROWTH = 1e6;
/* A run whose steps run out is blamed on a budget that has less than this share left. */
static const double BLURRED_BUDGET = 1e-10;
/* A failed step is redone longer by this factor, so that its stages reach the place where a rate is undefined. */
static const double DIAGNOSIS_STRETCH = 100;
enum { DIAGNOSES = 6 };

INLINE int is_falling(const Run *s, int i, double pace)
{
    return s->rate[i] * fabs(s->t) < -pace && s->kind[i] == PER_CAPITA && s->y[i] > 0 && s->shortfall[i] == 0;
}

/* Whether species i falls ever faster as it gets rarer: alone, or `together` with all that are falling fast. */
static int is_dying(Run *s, int i, int together)
{
    double rate = s->rate[i];
    copy(s->trial, s->y, s->model->states);
    for (int depth = 0; depth < 2; depth++) {
        for (int other = 0; other < s->model->states; other++)
            if (other == i || (together && is_falling(s, other, DYING / FELLOW_SLACK)))
                s->trial[other] *= DEEPER;
        field_rates(s->field, s->t, s->trial, s->drift);
        if (!(s->drift[i] <= 2 * rate))
            return 0;
        rate = s->drift[i];
    }
    return 1;
}

int endings_remove_dying(Run *s)
{
    int any = 0;
    double steepest = 0;
    for (int i = 0; i < s->model->states; i++)
        steepest = smaller(s->rate[i], steepest);
    if (!(steepest * fabs(s->t) < -DYING))
        return 0;
    for (int i = 0; i < s->model->states; i++)
        any |= s->dying[i] = is_falling(s, i, DYING) && (is_dying(s, i, 0) || is_dying(s, i, 1));
    for (int i = 0; any && i < s->model->states; i++)
        s->dying[i] |= is_falling(s, i, DYING / FELLOW_SLACK) && is_dying(s, i, 1);
    if (any)
        run_notify(s, CHANGING);
    for (int i = 0; any && i < s->model->states; i++)
        if (s->dying[i]) {
            s->onsets[i] = smaller(s->t, s->onsets[i]);
            s->y[i] = 0;
        }
    return any;
}

void endings_start(Run *s)
{
    s->largest_start = 0;
    for (int i = 0; i < s->model->states; i++) {
        s->peak[i] = s->reviewed_peak[i] = s->earlier_peak[i] = fabs(s->y[i]);
        s->largest_start = larger(s->peak[i], s->largest_start);
    }
    s->largest_start = s->largest_start > 0 ? s->largest_start : 1;
    s->next_review = FIRST_REVIEW;
    s->reviewed_at = s->t;
}

/* The state that has run away furthest, or -1. A pool or a tally only follows a species, so those come first. */
static int runaway(const Run *s, int otherwise)
{
    int found = -1;
    double highest = 0;
    for (int species = 1; species >= 0 && found < 0; species--)
        for (int i = 0; i < s->model->states; i++) {
            double peak = larger(fabs(s->y[i]), s->peak[i]);
            int is_rising = peak > STILL_RISING * s->earlier_peak[i] && fabs(s->y[i]) > FAR_OUT * s->largest_start;
            if (species == is_biomass(s, i) && is_rising && peak > highest) {
                highest = peak;
                found = i;
            }
        }
    return found < 0 ? otherwise : found;
}

static int blow_up(Run *s, int culprit)
{
    return stop_run(s, BLOW_UP, is_biomass(s, culprit) ? culprit : runaway(s, culprit));
}

static int is_bogged_down(Run *s, double stop)
{
    long long tries = s->progress.steps + s->progress.rejected;
    int lost = 0;
    for (int i = 0; i < s->model->states; i++) {
        s->peak[i] = larger(fabs(s->y[i]), s->peak[i]);
        lost |= s->shortfall[i] * DBL_EPSILON > LOST_LOGARITHM * s->accuracy.rtol;
    }
    int culprit = lost ? runaway(s, -1) : -1;
    if (culprit >= 0 && slope_of(s->model, culprit, s->y, s->rate[culprit]) / s->y[culprit] * fabs(s->t) > 1)
        return 1;
    if (tries < s->next_review)
        return 0;
    double needed = (double)tries / 2 * (stop - s->t) / (s->t - s->reviewed_at);
    if (tries >= PACE_KNOWN && needed > (double)s->accuracy.max_steps && runaway(s, -1) >= 0)
        return 1;
    /* The next verdict is on the rise since the review before this one, so that it never rests on a few steps. */
    copy(s->earlier_peak, s->reviewed_peak, s->model->states);
    copy(s->reviewed_peak, s->peak, s->model->states);
    s->next_review = 2 * tries;
    s->reviewed_at = s->t;
    return 0;
}

static int refuse_rate(Run *s, int culprit)
{
    for (int i = 0; i < s->model->states; i++)
        if (fabs(s->y[i]) > OVERFLOWING_STATE)
            return blow_up(s, i);
    return stop_run(s, fabs(s->y[culprit]) > OVERFLOWING_STATE ? BLOW_UP : NOT_A_NUMBER, culprit);
}

int endings_check(Run *s, double stop)
{
    EACH_STATE(i) {
        if (fabs(s->y[i]) > HUGE_STATE)
            return blow_up(s, i);
        if (s->kind[i] == SUPPLIED && s->y[i] == 0 && (s->rate[i] < 0 || (IS_NAN(s->rate[i]) && s->progress.steps)))
            return stop_run(s, NEGATIVE, i);
        if (!isfinite(s->rate[i]) && !(s->kind[i] == PER_CAPITA && s->y[i] == 0))
            return refuse_rate(s, i);
    }
    if (s->progress.steps % PEAK_EVERY == 0 && is_bogged_down(s, stop))
        return stop_run(s, BLOW_UP, runaway(s, 0));
    return RUNNING;
}

/* The first state whose rate is undefined just ahead, or -1. The stiff method's solves spread a NaN to every state,
 * but explicit stages show where it starts. */
static int undefined_ahead(Run *s)
{
    s->stiff_step = 0;
    s->h = larger(s->h, DBL_EPSILON * fabs(s->t));
    for (int stretch = 0; stretch < DIAGNOSES; stretch++, s->h *= DIAGNOSIS_STRETCH) {
        step_choose_coordinates(s);
        step_explicit(s);
        for (int stage = 1; stage <= END; stage++)
            EACH_STATE(i)
                if (IS_NAN(s->k[stage][i]))
                    return i;
    }
    return -1;
}

/* The state that changes fastest for its size is the one to name. */
int endings_diagnose(Run *s)
{
    int culprit = 0;
    double fastest = -1;
    step_choose_coordinates(s);
    EACH_STATE(i) {
        double speed = fabs(s->k[0][i]) / (s->floor[i] + s->relative[i] * fabs(s->u[i]));
        if (speed > fastest) {
            fastest = speed;
            culprit = i;
        }
    }
    double y = s->y[culprit], growth = s->k[0][culprit] / (s->form[culprit] == EXPONENTIAL ? 1 : y) * fabs(s->t);
    if (growth > RUNAWAY_GROWTH && fabs(y) > s->largest_start)
        return blow_up(s, culprit);
    if (s->kind[culprit] == SUPPLIED && growth < -RUNAWAY_GROWTH)
        return stop_run(s, NEGATIVE, culprit);
    int undefined = undefined_ahead(s);
    if (undefined >= 0)
        return refuse_rate(s, undefined);
    return runaway(s, -1) >= 0 ? stop_run(s, BLOW_UP, runaway(s, 0)) : stop_run(s, STEP_TOO_SMALL, culprit);
}

int endings_give_up(Run *s)
{
    int blurred = s->model->budgets - 1;
    while (blurred >= 0 && !(fabs(s->fence[0][blurred]) < BLURRED_BUDGET))
        blurred--;
    return runaway(s, -1) >= 0 ? stop_run(s, BLOW_UP, runaway(s, 0)) : stop_run(s, TOO_MANY_STEPS, blurred);
}
