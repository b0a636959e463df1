#include "derivatives/block.h"
#include "vector.h"

typedef Block Stepper;
#define STATE_COUNT(s) ((s)->states)
#define EACH_STATE(i) for (int i = 0, count_ = s->states; i < count_; i++)
/* `solve` adds what time does. */
#define TIMED_RATES 0

INLINE void slope(Block *s, double t, const Lanes *u, Lanes *out, Lanes *guard)
{
    if (out)
        s->slope(s, t, u, out);
}

INLINE void solve(Block *s, Lanes *x)
{
    s->solve(s, x);
}

#include "methods/dop853.h"
#include "methods/rodas5p.h"

/* A NaN is infinite. */
INLINE double worst_lane(Lanes x)
{
    double worst = 0;
    x = WHEN(IS_NAN(x), INFINITY, x);
    for (int lane = 0; lane < LANES; lane++)
        worst = x[lane] > worst ? x[lane] : worst;
    return worst;
}

static void make_dense(Block *s)
{
    dop853_dense(s, s->dense);
    s->has_dense = 1;
}

double block_explicit(Block *s, double dense_rtol, double *strain)
{
    Lanes strains;
    s->has_dense = 0;
    UNROLL
    for (int stage = 1; stage <= END; stage++)
        dop853_stage(s, stage);
    double error2 = worst_lane(dop853_error(s, &strains));
    *strain = worst_lane(strains);
    if (error2 > 1 || dense_rtol == 0)
        return error2;
    make_dense(s);
    double dense2 = worst_lane(dop853_dense_error(s, s->dense, dense_rtol));
    return dense2 <= 1 ? error2 : dense2;
}

double block_stiff(Block *s)
{
    s->has_dense = 0;
    UNROLL
    for (int stage = 0; stage < RODAS_STAGES; stage++)
        rodas_stage(s, stage, REAL(1 / s->h));
    Lanes error2 = rodas_finish(s);
    /* The estimate is divided by the Jacobian, and knows nothing of a slope that is not finite at the end. */
    EACH_STATE(i)
        error2 += 0.0 * s->k[END][i];
    return worst_lane(error2);
}

void block_interpolate(Block *s, int is_stiff, double theta, Lanes *u)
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
