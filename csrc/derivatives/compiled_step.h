/* block_explicit for one small model, where every state's coordinate is linear and nothing slides. That is most steps,
 * and they take half as long with their stages in registers. Before including, give STATES, STATE_KIND and
 * rate_changes, which does the varying part of the formula for the rates. */
#pragma once
#include "derivatives/block.h"
#include "vector.h"

typedef struct {
    double t, h, relative[STATES];
    Lanes u[STATES], next[STATES], trial[STATES], k[STAGES][STATES], floor[STATES], *guard[SAMPLES];
    const Operands *at;
    const double *visited;
} Stepper;

#define STATE_COUNT(s) STATES
#define EACH_STATE(i) UNROLL for (int i = 0; i < STATES; i++)
#define TIMED_RATES 0

INLINE void slope(Stepper *s, double t, const Lanes *du, Lanes *out, Lanes *guard)
{
    double rate[STATES];
    const double *y = s->visited + (out - s->k[0]);
    Operands at = {.t = t, .y = y, .m = s->at->m, .tables = s->at->tables, .dy = du, .values = rate, .changes = out,
                   .plain = s->at->plain, .wide = s->at->wide};
    rate_changes(&at);
    EACH_STATE(i)
        if (STATE_KIND[i] == PER_CAPITA)
            out[i] = rate[i] * du[i] + y[i] * out[i];
}

#include "derivatives/block_steps.h"

EXPORT double stoichc_compiled_step(LaneBlock *block, const Operands *at, const double *visited, double dense_rtol,
                                    double *strain)
{
    Stepper own, *s = &own;
    s->t = block->t;
    s->h = block->h;
    s->at = at;
    s->visited = visited;
    EACH_STATE(i) {
        s->u[i] = block->u[i];
        s->floor[i] = block->floor[i];
        s->relative[i] = block->relative[i];
    }
    memset(s->guard, 0, sizeof s->guard);
    slope(s, s->t, s->u, s->k[0], NULL);
    double error2 = explicit_stages(s, strain);
    if (error2 > 1)
        return error2;
    EACH_STATE(i)
        block->next[i] = s->next[i];
    if ((block->has_dense = dense_rtol > 0)) {
        dop853_dense(s, block->dense);
        return with_dense_error(s, block->dense, dense_rtol, *strain, error2);
    }
    /* A switch may yet call for the dense output. */
    for (int stage = 0; stage <= END; stage++)
        EACH_STATE(i)
            block->k[stage][i] = s->k[stage][i];
    return error2;
}
