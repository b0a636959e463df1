/* sweeps/: many runs of one model. This is the queue that threads take them from, here and in lanes/. */
#pragma once
#include "common.h"

INLINE int sweep_cancelled(const Sweep *job)
{
    return __atomic_load_n(&job->cancelled, __ATOMIC_RELAXED);
}

/* The next run to do, or -1. */
INLINE long long sweep_take(Sweep *job)
{
    for (;;) {
        long long index = __atomic_fetch_add(&job->next, 1, __ATOMIC_RELAXED);
        if (index >= job->count || sweep_cancelled(job))
            return -1;
        if (job->status[index] == RUNNING)
            return index;
    }
}

INLINE void sweep_finish(Sweep *job, long long index, int status, double t, long long steps)
{
    job->status[index] = status;
    job->reached[index] = t;
    __atomic_fetch_add(&job->finished, 1, __ATOMIC_RELAXED);
    __atomic_fetch_add(&job->steps, steps, __ATOMIC_RELAXED);
}
