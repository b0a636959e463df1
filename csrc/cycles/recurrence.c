/* A coarse run that stops as soon as it is plain that it comes to rest, or that it has come back to where it was. */
#include "cycles/matrices.h"
#include "cycles/transition.h"
#include "linear/eigenvalues.h"
#include "linear/lu.h"

/* The steps between two looks for a rest state, and before the point to come back to is first moved. */
enum { STEPS_BETWEEN_LOOKS = 12, FIRST_WAIT = 24, CROSSING_ITERATIONS = 3 };
/* A run is caught by a stable rest state that is within this share of each state. */
static const double CAUGHT = 0.01;
/* A state below this share of its highest is small. A species that is so, and falling, may be on its way out. */
static const double SMALL_SHARE = 1e-3;
static const double LAST_TIME = 1e100, LEAST_SWING = 1e-4;

typedef struct {
    Recurrence *job;
    Run *run;
    Linearised linear;
    /* By live state. The point to come back to is the `mark`, on a plane with this `normal`. */
    double *scale, *mark, *normal, *jacobian, *change;
    int *kept;
    double marked_at;
} Watch;

static void lay_out(Watch *watch, Arena *arena)
{
    size_t n = (size_t)watch->job->live_count;
    double **vectors[] = {&watch->scale, &watch->mark, &watch->normal, &watch->change};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++)
        *vectors[i] = take(arena, n);
    watch->jacobian = take(arena, n * n);
    watch->kept = take_ints(arena, n);
    watch->linear = (Linearised){.count = (int)n, .live = watch->job->live, .scale = watch->scale};
    transition_lay_out(&watch->linear, watch->job->model, arena);
}

static int is_logged(const Watch *watch, int i)
{
    return watch->job->model->state_kind[watch->job->live[i]] == PER_CAPITA;
}

static double size_of(const Watch *watch, int state)
{
    return larger(larger(fabs(watch->run->y[state]), SMALL_SHARE * watch->job->highest[state]), NEAR_ZERO);
}

static int is_leaving(const Watch *watch, int i)
{
    int state = watch->job->live[i];
    return is_logged(watch, i) && watch->run->y[state] < SMALL_SHARE * watch->job->highest[state] &&
           watch->run->rate[state] < 0;
}

/* By one step of Newton's method, in which the species that are leaving go to 0 if they `may_leave`. */
static int is_caught(Watch *watch, int may_leave)
{
    int n = watch->job->live_count, count = 0;
    double *matrix = watch->linear.system, *rates = watch->linear.stages, *change = watch->change;
    for (int i = 0; i < n; i++) {
        rates[i] = watch->run->rate[watch->job->live[i]] / (is_logged(watch, i) ? 1 : watch->scale[i]);
        for (int k = 0; may_leave && k < n; k++)
            rates[i] -= is_leaving(watch, k) ? watch->jacobian[i * n + k] : 0;
        if (!may_leave || !is_leaving(watch, i))
            watch->kept[count++] = i;
    }
    if (may_leave && count == n)
        return 0;
    for (int i = 0; i < count; i++) {
        change[i] = -rates[watch->kept[i]];
        for (int k = 0; k < count; k++)
            matrix[i * count + k] = matrix[(count + i) * count + k] =
                watch->jacobian[watch->kept[i] * n + watch->kept[k]];
    }
    if (lu_factor(matrix, count, count, watch->linear.swap) == 0)
        return 0;
    lu_solve(matrix, count, count, watch->linear.swap, change);
    double *real = watch->linear.values;
    if (largest_entry(change, count) > CAUGHT || (count && eigenvalues(matrix + count * count, count, real, real + n)))
        return 0;
    for (int i = 0; i < count; i++)
        if (!(real[i] < 0))
            return 0;
    for (int i = 0; may_leave && i < n; i++) {
        for (int k = 0; k < count; k++)
            rates[i] += watch->jacobian[i * n + watch->kept[k]] * change[k];
        if (is_leaving(watch, i) && !(rates[i] < 0))
            return 0;
    }
    return 1;
}

static int comes_to_rest(Watch *watch)
{
    for (int i = 0; i < watch->job->live_count; i++)
        watch->scale[i] = is_logged(watch, i) ? 0 : size_of(watch, watch->job->live[i]);
    copy(watch->linear.y, watch->run->y, watch->job->model->states);
    transition_jacobian(&watch->linear, watch->run->field, watch->run->t, watch->jacobian);
    return is_caught(watch, 1) || is_caught(watch, 0);
}

static void set_mark(Watch *watch)
{
    Recurrence *job = watch->job;
    const Run *run = watch->run;
    for (int i = 0; i < job->live_count; i++) {
        int state = job->live[i];
        double size = larger(larger(job->greatest[state], -job->least[state]), size_of(watch, state));
        watch->mark[i] = run->y[state];
        watch->normal[i] = slope_of(job->model, state, run->y, run->rate[state]) / size / size;
    }
    copy(job->least, run->y, job->model->states);
    copy(job->greatest, run->y, job->model->states);
    watch->marked_at = run->t;
}

static double past_mark(const Watch *watch, const double *y)
{
    double sum = 0;
    for (int i = 0; i < watch->job->live_count; i++)
        sum += watch->normal[i] * (y[watch->job->live[i]] - watch->mark[i]);
    return sum;
}

/* The last step has passed through the plane, from `before` to `after`. Leaves the states there in `linear.y`. */
static int has_returned(Watch *watch, double before, double after)
{
    Recurrence *job = watch->job;
    double from = watch->run->t, to = watch->run->progress.t, t = to, *y = watch->linear.y, miss = 0, swing = 0;
    for (int iteration = 0; iteration < CROSSING_ITERATIONS; iteration++) {
        run_state(watch->run, t = from + (to - from) * before / (before - after), y);
        double past = past_mark(watch, y);
        *(past < 0 ? &from : &to) = t;
        *(past < 0 ? &before : &after) = past;
    }
    for (int i = 0; i < job->live_count; i++) {
        int state = job->live[i];
        double top = larger(larger(job->greatest[state], -job->least[state]), NEAR_ZERO);
        double gap = is_logged(watch, i) ? log(y[state] / watch->mark[i]) : (y[state] - watch->mark[i]) / top;
        int is_small = is_biomass(watch->run, state) && top < SMALL_SHARE * job->highest[state];
        if ((job->is_fading[state] = is_small && !(gap > -LEAST_SWING && y[state] > 0)))
            continue;
        miss = larger(IS_NAN(gap) ? 0 : fabs(gap), miss);
        swing = larger((job->greatest[state] - job->least[state]) / top, swing);
    }
    job->period = t - watch->marked_at;
    return swing > LEAST_SWING && miss < job->closeness * swing;
}

static int watch_run(Watch *watch)
{
    Recurrence *job = watch->job;
    Run *run = watch->run;
    double *y = watch->linear.y, before = 0;
    long long switches = 0;
    set_mark(watch);
    for (long long step = 1, moves_at = FIRST_WAIT; job->steps > 0; step++, job->steps--) {
        if (run_step(run, LAST_TIME) != RUNNING)
            return RUN_WANDERS;
        run_state(run, run->progress.t, y);
        double after = past_mark(watch, y);
        if (before < 0 && after >= 0 && has_returned(watch, before, after))
            return run_settle(run) == RUNNING ? RUN_RETURNS : RUN_WANDERS;
        if (run_settle(run) != RUNNING)
            return RUN_WANDERS;
        before = after;
        for (int state = 0; state < job->model->states; state++) {
            job->least[state] = smaller(run->y[state], job->least[state]);
            job->greatest[state] = larger(run->y[state], job->greatest[state]);
            job->highest[state] = larger(fabs(run->y[state]), job->highest[state]);
        }
        if (run->t >= LAST_TIME)
            return RUN_RESTS;
        if (step % STEPS_BETWEEN_LOOKS == 0) {
            /* A rest state's pull says nothing of the far side of a switch. */
            if (run->progress.switches == switches && comes_to_rest(watch))
                return RUN_RESTS;
            switches = run->progress.switches;
        }
        if (step == moves_at) {
            set_mark(watch);
            moves_at += moves_at / 2;
            before = 0;
        }
    }
    return RUN_WANDERS;
}

EXPORT int stoichc_find_recurrence(Recurrence *job)
{
    Watch watch = {.job = job, .run = run_create(job->model, &job->accuracy, NULL)};
    Arena arena = {0};
    lay_out(&watch, &arena);
    double *block = malloc(sizeof(double) * arena.used);
    int found = RUN_WANDERS;
    if (block && watch.run) {
        lay_out(&watch, &(Arena){.block = block});
        run_start(watch.run, job->c, 0, job->y, job->shortfall, 1);
        found = watch_run(&watch);
        copy(job->y, watch.run->y, job->model->states);
        copy(job->shortfall, watch.run->shortfall, job->model->states);
    }
    run_free(watch.run);
    free(block);
    return found;
}
