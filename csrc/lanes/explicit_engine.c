/* The engine that steps by DOP853. */
#define STIFF_LANES 0
#include "lanes/step_loop.h"

#include "methods/dop853.h"

INLINE void attempt(Stepper *group, real error2[GROUPS], const Sweep *job)
{
    UNROLL
    for (int stage = 1; stage <= END; stage++)
        EACH_GROUP(s)
            dop853_stage(s, stage);
    EACH_GROUP(s) {
        real strain;
        error2[s - group] = dop853_error(s, &strain);
        s->steps_left -= WHEN(strain > STRAINED, (double)STRAINED_HASTE, 0.0);
    }
}

const Engine explicit_engine = {GROUPS * sizeof(Stepper), load, unload, advance};
