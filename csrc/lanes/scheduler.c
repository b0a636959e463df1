/* Keeps both engines full: a finished lane is refilled at once, and a run moves between the engines as its
 * contest decides. A run's arithmetic never depends on its lane, its neighbours or its thread. */
#include "lanes/engine.h"
#include "sweeps/queue.h"

enum { FIRST_PATIENCE = 96, RUNNERS = 4 * SLOTS };

typedef struct {
    const Engine *engine;
    void *memory, *groups;
    Runner *slot[SLOTS], *queue[RUNNERS];
    int queued, busy;
    unsigned fresh;
} Track;

typedef struct {
    Sweep *job;
    Track track[2];
    Runner runners[RUNNERS], *idle[RUNNERS];
    int idle_count;
    double c[];
} Scheduler;

EXPORT int stoichc_lane_count(void)
{
    return LANES;
}

static Runner *new_runner(Scheduler *all)
{
    Sweep *job = all->job;
    long long index = all->idle_count ? sweep_take(job) : -1;
    if (index < 0)
        return NULL;
    Runner *runner = all->idle[--all->idle_count];
    *runner = (Runner){.index = index, .contest = contest_start(STATES, FIRST_PATIENCE)};
    runner->h = fmin(1e-5 * job->until, job->accuracy.max_step);
    runner->contest.stiff = job->accuracy.method == STIFF;
    job->model->prepare(job->given + index * job->model->givens, all->c);
    copy(runner->c, all->c, EQUATION_CONSTANTS);
    copy(runner->y, job->y + index * STATES, STATES);
    return runner;
}

static void refill(Scheduler *all, Track *track, int takes_new)
{
    for (int slot = 0; slot < SLOTS && track->busy < SLOTS; slot++) {
        if (track->slot[slot])
            continue;
        Runner *runner = track->queued ? track->queue[--track->queued] : takes_new ? new_runner(all) : NULL;
        if (!runner)
            return;
        track->engine->load(track->groups, slot, runner, all->job);
        track->slot[slot] = runner;
        track->fresh |= 1u << slot;
        track->busy++;
    }
}

static void finish(Sweep *job, Runner *runner)
{
    for (int i = 0; i < STATES; i++)
        if (!(fabs(runner->y[i]) < 1e290))
            return;
    copy(job->shortfall + runner->index * STATES, runner->shortfall, STATES);
    copy(job->y + runner->index * STATES, runner->y, STATES);
    sweep_finish(job, runner->index, DONE, runner->t, (long long)runner->steps);
}

static void attend(Scheduler *all, Track *track, int slot)
{
    Runner *runner = track->slot[slot];
    track->engine->unload(track->groups, slot, runner);
    track->slot[slot] = NULL;
    track->busy--;
    if (runner->t >= all->job->until)
        finish(all->job, runner);
    if (runner->t >= all->job->until || runner->in_trouble) {
        all->idle[all->idle_count++] = runner;
        return;
    }
    if (all->job->accuracy.method == AUTOMATIC)
        runner->h = fmin(contest_decide(&runner->contest, runner->h), all->job->accuracy.max_step);
    Track *next = &all->track[runner->contest.stiff];
    next->queue[next->queued++] = runner;
}

static void run_all(Scheduler *all)
{
    Track *first = &all->track[all->job->accuracy.method == STIFF], *second = &all->track[first == all->track];
    while (!sweep_cancelled(all->job)) {
        refill(all, second, 0);
        refill(all, first, 1);
        /* A step costs the same however many lanes are busy, so the fuller engine goes. */
        Track *track = second->busy >= first->busy ? second : first;
        if (!track->busy)
            return;
        unsigned waiting = track->engine->advance(track->groups, track->fresh, all->job);
        track->fresh = 0;
        for (; waiting; waiting &= waiting - 1)
            attend(all, track, __builtin_ctz(waiting));
    }
}

EXPORT void stoichc_lanes(Sweep *job)
{
    Scheduler *all = calloc(1, sizeof *all + sizeof(double) * (size_t)job->model->constants);
    if (!all)
        return;
    all->job = job;
    for (; all->idle_count < RUNNERS; all->idle_count++)
        all->idle[all->idle_count] = &all->runners[all->idle_count];
    for (int stiff = 0; stiff < 2; stiff++) {
        Track *track = &all->track[stiff];
        track->engine = stiff ? &stiff_engine : &explicit_engine;
        track->memory = calloc(1, track->engine->bytes + 64);
        track->groups = (void *)(((uintptr_t)track->memory + 63) / 64 * 64);
    }
#if defined(__SSE2__)
    /* Products of rare species underflow, and x86 is a hundred times slower on such numbers than on 0. */
    unsigned control = _mm_getcsr();
    _mm_setcsr(control | 0x8040);
#endif
    if (all->track[0].memory && all->track[1].memory)
        run_all(all);
#if defined(__SSE2__)
    _mm_setcsr(control);
#endif
    free(all->track[0].memory);
    free(all->track[1].memory);
    free(all);
}
