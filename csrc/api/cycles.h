/* Cycles, and their branches along a parameter (cycles/). */

/* What the cycles of one branch share. */
typedef struct {
    const Model *model;
    /* The parameter's value goes into these `places` of `given`. It stays between `low` and `high`, or just beyond. */
    const double *given;
    int place_count;
    const int *places;
    double low, high;
    Accuracy accuracy;
    /* The states that move, as in an Orbit. The others stay as they are in `y`. */
    int live_count;
    const int *live;
    const double *scale, *y;
    /* By live state, the highest place that it has had. Steps are longer in what lies far below that. */
    double *highest;
    /* 0 if nothing depends on time. Else a cycle takes so many `laps` of the forcing from `start`, and at a parameter
     * of near + d its period is period + slope d / (1 + bend d). */
    int laps;
    double start, near, period, slope, bend;
} CycleFamily;

/* One cycle, in segments. `z` has a row for each: the place where it starts, and its duration. Then comes the
 * parameter. Under forcing a duration is a share of the period, and the first segment begins at the share `origin`. */
typedef struct {
    int segments;
    double origin, *z;
    /* z moves only at right angles to this. The `tangent` gets a positive product with it. */
    const double *across;
    /* What the parameter may move by in a step of 1, and the nudge for a difference in it. */
    double stride, nudge;
    /* How many times the tolerances a rough lap may err by; with 0, none is rough. It is updated. */
    double looseness;

    /* The tangent has a length of 1 step. `normal` gives the steps along it, by a product with a change in z. */
    double *tangent, *normal;
    /* The sign of a determinant, which changes where another branch crosses. */
    int orientation;
    /* Newton's iterations; and in one lap, the steps that it may take and did, and the switches that it crossed. */
    int iterations;
    long long most_steps, steps, switches;
    /* How far apart its places are, half a period apart. That goes to 0 where a doubled cycle is born. */
    double asymmetry;
    /* A better mesh, unless there are 0 `next_segments`: its z, and then the tangent on it, roughly. */
    int most_segments, next_segments;
    double next_origin, *next;

    /* All optional. `summary` is an Orbit's, with means. `exponents` has the logarithm of each multiplier's modulus,
     * largest first, and its angle; the one along the orbit is left out. They are known to within `doubt`. */
    double *summary, *exponents, doubt;
    /* Up to `most_rows` rows, evenly among the steps: the time, the places, and their velocities. */
    int most_rows, rows;
    double *path;
} Cycle;

/* Newton's method from z. Each of these returns whether it succeeded. */
int stoichc_correct_cycle(const CycleFamily *family, Cycle *cycle);
/* Fills in all the same, but leaves z where it is. */
int stoichc_survey_cycle(const CycleFamily *family, Cycle *cycle);
/* At a branch point, the `tangent` gets the way along the other branch. With a `twist` of -1 and not 1, it gets the
 * change that comes back reversed after a lap, as at a period doubling. */
int stoichc_cycle_offshoot(const CycleFamily *family, Cycle *cycle, double twist);

enum { RUN_RESTS, RUN_RETURNS, RUN_WANDERS };

/* A run of a model that does not depend on time, in search of a cycle. */
typedef struct {
    const Model *model;
    const double *c;
    Accuracy accuracy;
    int live_count;
    const int *live;
    /* It goes on from y, for as many `steps` as are left. `highest` keeps each state's greatest size. */
    double *y, *shortfall, *highest;
    long long steps;
    /* It returns when it comes back to within this share of its swing. */
    double closeness;
    /* The `period` of that; and by state, its extremes meanwhile and whether it is a species on its way out. */
    double period, *least, *greatest;
    int *is_fading;
} Recurrence;

int stoichc_find_recurrence(Recurrence *job);
