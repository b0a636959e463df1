#include "derivatives/block.h"
#include "vector.h"

typedef LaneBlock Stepper;
#define STATE_COUNT(s) ((s)->states)
#define EACH_STATE(i) for (int i = 0, count_ = s->states; i < count_; i++)
/* `solve` adds what time does. */
#define TIMED_RATES 0

INLINE void slope(LaneBlock *s, double t, const Lanes *u, Lanes *out, Lanes *guard)
{
    if (out)
        s->slope(s, t, u, out);
}

INLINE void solve(LaneBlock *s, Lanes *x)
{
    s->solve(s, x);
}

#include "derivatives/block_steps.h"
#include "methods/rodas5p.h"

static void make_dense(LaneBlock *s)
{
    dop853_dense(s, s->dense);
    s->has_dense = 1;
}

double block_explicit(LaneBlock *s, double dense_rtol, double *strain)
{
    s->has_dense = 0;
    double error2 = explicit_stages(s, strain);
    if (error2 > 1 || dense_rtol == 0)
        return error2;
    make_dense(s);
    return with_dense_error(s, s->dense, dense_rtol, *strain, error2);
}

double block_stiff(LaneBlock *s, int checks_dense)
{
    UNROLL
    for (int stage = 0; stage < RODAS_STAGES; stage++)
        rodas_stage(s, stage, REAL(1 / s->h));
    Lanes error2 = rodas_finish(s);
    /* The estimate is divided by the Jacobian, and knows nothing of a slope that is not finite at the end. */
    EACH_STATE(i)
        error2 += 0.0 * s->k[END][i];
    if ((s->has_dense = checks_dense)) {
        rodas_dense(s);
        error2 = larger(rodas_dense_error(s), error2);
    }
    return worst_lane(error2);
}

void block_interpolate(LaneBlock *s, int is_stiff, double theta, Lanes *u)
{
    if (is_stiff) {
        if (!s->has_dense)
            rodas_dense(s);
        s->has_dense = 1;
        rodas_interpolate(s, theta, u);
        return;
    }
    if (!s->has_dense)
        make_dense(s);
    EACH_STATE(i) {
        Lanes sum = {0};
        UNROLL
        for (int term = DOP853_DENSE_TERMS - 1; term >= 0; term--)
            sum = (sum + s->dense[term][i]) * (term % 2 ? 1 - theta : theta);
        u[i] = s->u[i] + sum;
    }
}
