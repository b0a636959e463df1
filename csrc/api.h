/* What Python calls. cffi reads this file too, so it holds declarations and nothing else. */

/* ---- A compiled model ---- */

enum { PER_CAPITA, SUPPLIED, QUOTA, POOL, PLAIN };
/* A LOOSE switch is one of many kinks. Where its mode is NaN, every function takes the branch that holds. Runs leave
 * it so, and do not stop at it. */
enum { JUMP = 1, TIMED = 2, TRIGGER = 4, LOOSE = 8 };
/* A fence is the share of a closed budget that is left, a factor of a divisor, the x of a divisor such as K^2 + x^2,
 * a factor of what a root, a power or a logarithm is taken of, or what exp or tanh is taken of. */
enum { BUDGET, POLE, CENTRE, OPERAND, EXPONENT };

/* c holds what `prepare` made of the parameters, and m a mode for each switch. */
typedef struct {
    int states, switches, jacobian_rows, givens, constants, values, budgets, output_count, events;
    int fence_count, has_pulses, can_slide;
    const char *state_kind, *switch_kind, *fence_kind;
    void (*prepare)(const double *given, double *c);
    void (*rates)(double t, const double *y, const double *c, const double *m, double *rate);
    void (*guards)(double t, const double *y, const double *c, const double *m, double *guard);
    void (*choose)(double t, const double *y, const double *c, double *m);
    /* jacobian_rows rows of states + 1 columns; the last column is time, and the rows past `states` scratch. */
    void (*jacobian)(double t, const double *y, const double *c, const double *m, double *rate,
                     double *jacobian);
    void (*fences)(double t, const double *y, const double *c, const double *m, double *out);
    /* One number, which is above 1 if a step of dt could pass over a pulse in time. */
    void (*coarseness)(double t, const double *y, const double *c, const double *m, double dt, double *out);
    /* Only if it can_slide: the change in each guard along (dt, dy). */
    void (*guard_slopes)(double t, const double *y, const double *c, const double *m, double dt, const double *dy,
                         double *out);
    void (*outputs)(double t, const double *y, const double *c, const double *m, double *out);
    void (*magnitudes)(double t, const double *y, const double *c, const double *m, double *out);
    /* For each event: whether its condition holds; its first time and period, or infinity; what it changes. */
    void (*triggers)(double t, const double *y, const double *c, const double *m, double *out);
    void (*schedule)(const double *c, double *out);
    void (*fire)(int event, double t, const double *y, const double *c, double *next);
    /* The rates' Jacobian as triplets, or NULL for a small model. A hub is a value on the way to the rates, kept as an
     * unknown of its own; it depends on the states, time and earlier hubs. With n states, row i < n is a rate and row
     * n + h a hub; column j < n is a state, n is time, and n + 1 + h a hub. Entries in one place add up.
     * `pattern` returns their number, which may depend on c. `entries` gives the rates, and a value for each. */
    int hubs, most_entries;
    int (*pattern)(const double *c, int *row, int *column);
    void (*entries)(double t, const double *y, const double *c, const double *m, double *rate, double *value);
} Model;

const Model *stoichc_model(void);

/* Only where the model was built with its tangent. out: rates, then guards, then outputs. */
typedef void (*Tangent)(double t, const double *y, const double *given, const double *m, double dt,
                        const double *dy, const double *dgiven, double *out);
void stoichc_tangent(double t, const double *y, const double *given, const double *m, double dt,
                     const double *dy, const double *dgiven, double *out);

/* ---- The model at one state (model/). Modes that are NaN are set to the branch that holds. ---- */

void stoichc_prepare(const Model *model, const double *given, double *c);
void stoichc_slopes(const Model *model, const double *c, double t, const double *y, double *m, double *dy);
void stoichc_slope_jacobian(const Model *model, const double *c, double t, const double *y, double *m,
                            double *rate, double *jacobian);
/* out: rates, guards and outputs, then the magnitude of each, then the rates' Jacobian. */
void stoichc_inspect(const Model *model, const double *c, double t, const double *y, double *m, double *out);
/* Returns how many surfaces y slides along, or -1 without memory. `rate` gets the rates that a run follows there. By
 * switch, `near` and `far` get the modes of the two sides, and `surface` the number of its surface or -1. */
int stoichc_sliding(const Model *model, const double *c, double t, const double *y, double *rate, double *near,
                    double *far, int *surface);
/* One row of outputs for each row of y. With `given`, each row has its own parameters and c is ignored. */
int stoichc_outputs(const Model *model, const double *c, const double *given, long long count,
                    const double *t, const double *y, double *out);

/* ---- One run (integrate/) ---- */

enum { AUTOMATIC, EXPLICIT, STIFF };
enum { DONE, BLOW_UP, NOT_A_NUMBER, STEP_TOO_SMALL, TOO_MANY_STEPS, CHATTER, NEGATIVE, BAD_START, NO_MEMORY,
       ENDLESS_EVENTS, IMPOSSIBLE_EVENT, RUNNING };

typedef struct {
    double rtol, max_step;
    const double *atol;
    long long max_steps;
    int method;
    /* Optional, by state: its group, which is -1 or any state's number, and a share. Its absolute tolerance is at most
     * that share of the group's largest value, or rtol times its furthest below 0 if that is more. A group that is all
     * 0 keeps its atol. Lanes take no notice of these. */
    const int *group;
    const double *share;
} Accuracy;

/* `culprit` is the state, the switch (for CHATTER) or the event that stopped the run. For TOO_MANY_STEPS it is a
 * budget that is down to its round-off, or -1. */
typedef struct {
    int status, culprit;
    double t;
    long long steps, stiff_steps, rejected, switches;
} Progress;

typedef struct Run Run;

/* A job's `onsets` have the time at which each state first died out, and then for each switch those at which the run
 * first slid along it, directly and indirectly. They start infinite, and are only ever lowered. */

typedef struct {
    const Model *model;
    const double *c, *start, *times;
    /* The time of `start`. */
    double from;
    Accuracy accuracy;
    long long count, filled;
    double *y;
    /* For each check on a budget or an appetite, the first output that fails it; -1 if none does. */
    long long *first_breach;
    double *onsets;
    Progress progress;
    Run *run;
} Simulation;

/* Works for a fraction of a second, and returns RUNNING if there is more to do. */
int stoichc_simulate(Simulation *job);
void stoichc_abandon(Simulation *job);
int stoichc_audit(const Simulation *job);

/* ---- Many runs (sweeps/, lanes/). Threads share one Sweep, and each takes the next run. ---- */

typedef struct {
    const Model *model;
    Accuracy accuracy;
    /* With `resumed`, the events of time `start` are done. */
    double start, until;
    int resumed;
    long long count;
    const double *given;
    /* Initial states in, final states out; a species is y * exp(-shortfall). Only RUNNING runs are taken. */
    double *y, *shortfall, *reached;
    /* If not NULL, stoichc_sweep puts each run's means and extremes here, as in integrate/summary.h. */
    double *summary, *onsets;
    int *status;
    long long next, finished, steps;
    int cancelled;
} Sweep;

/* The fast path, from t = 0. It leaves RUNNING whatever it cannot finish, for stoichc_sweep to do or to diagnose. */
void stoichc_lanes(Sweep *job);
int stoichc_lane_count(void);
void stoichc_sweep(Sweep *job);
/* breached: runs by checks. */
void stoichc_audit_ends(const Model *model, double rtol, long long count, const double *given, const double *t,
                        const double *y, int *breached);

/* ---- A stretch of an orbit, with what attractors need of it (orbits/) ---- */

typedef struct {
    const Model *model;
    const double *c;
    Accuracy accuracy;
    /* It goes from t towards `until`, for at most `steps` steps. With `resumed`, the events of time t are done. */
    double t, until;
    long long steps;
    int resumed;
    double *y, *shortfall;
    /* The states that move. A perturbation of one is in its logarithm where its scale is 0, else in that scale. */
    int live_count;
    const int *live;
    const double *scale;
    /* All optional. `tangents` is live by live, a column for each perturbation. With `stretches`, the columns are
     * kept orthonormal, and the logarithms of their growth are added to it. `path` gets a row for the start and
     * for each step: the time, then the live states in those same coordinates. `summary` gets integrals. */
    double *tangents, *stretches, *path, *summary;
    /* Optional, by state. After each step a state is set to its leader, or if that is negative, to what it was at
     * first. A live state leads itself. `drift` keeps the largest such correction, as a share of the state's size. */
    const int *leader;
    double *drift, *onsets;
    Progress progress;
} Orbit;

/* Returns DONE at `until`, RUNNING when out of steps, or why it cannot go on. */
int stoichc_orbit(Orbit *job);

/* ---- Runs with their derivatives by parameters and initial values (derivatives/) ---- */

/* How else such a run can end: a derivative is not finite, or it slides in a way that they cannot follow. */
enum { NO_DERIVATIVE = RUNNING + 1, UNFOLLOWED_SLIDE };
/* Why a derivative may not exist. A run is AT_EDGE at an output just on a switch or an event that the direction moves,
 * and that bears on that output alone. The others last: it starts on a jump or stays on a switch, it only grazes a
 * switch, or two jumps that the direction moves apart come at one instant. */
enum { AT_EDGE, ON_SWITCH_ITSELF, GRAZING, COINCIDING, DOUBTS };
/* Whether a switch bears on the run, whether it does on a reported value, and whether the states move it. */
enum { STEERS = 1, IS_SHOWN = 2, READS_STATES = 4 };

typedef struct Operands Operands;
typedef struct LaneBlock LaneBlock;

/* A formula gives values, and the change in each along every direction. It has `length` rows (operation, target, a, b,
 * c), as in instructions.h. The first `fixed` depend on the parameters alone. `compiled` does the rest, or is NULL. */
typedef struct {
    int fixed, length, plain_registers, wide_registers;
    const int *rows;
    const double *numbers;
    void (*compiled)(const Operands *at);
} Formula;

void stoichc_rate_changes(const Operands *at);
void stoichc_rate_bends(const Operands *at);
/* See derivatives/compiled_step.h. */
typedef double (*CompiledStep)(LaneBlock *, const Operands *, const double *, double, double *);
double stoichc_compiled_step(LaneBlock *block, const Operands *at, const double *visited, double rtol, double *strain);

/* START gives the initial state and then a count of faults. SCHEDULE is as a Model's, and OUTPUTS gives the derived
 * values that are reported. Bends are how values and their changes vary as the point moves; only jumps' guards have
 * them. Then comes a formula for each event, which sets just the states that it changes. */
enum { START, RATES, RATE_BENDS, GUARDS, GUARD_BENDS, SCHEDULE, OUTPUTS, FIRST_EVENT };

/* What many batches have in common. */
typedef struct {
    const Model *model;
    const Formula *formulas;
    /* Or NULL. */
    CompiledStep compiled_step;
    /* The cells of all the forcings, and the role of each switch. */
    const double *tables;
    const int *switch_role;
    /* Where its atol is NULL, each run's follows its start, but is at most `most_atol`: by state where that starts
     * at 0, and then by state where it does not. */
    Accuracy accuracy;
    const double *most_atol;
    /* The model's givens; then by state a scenario's initial value, and by state the user's, or NaN. */
    const double *given;
    /* Each direction is a given. Its derivatives are as exact as the states are, over a change of its own size, or of
     * `least_size` if that is more. Only if it `may_follow` can its value be NaN, which leaves it to its formula. */
    int directions, may_follow;
    const int *slot;
    double least_size;
    /* What is reported: a state, or past the states one of the model's outputs. */
    int reported;
    const int *report;
    /* Runs begin at `from`. Where only outputs read the time, these count from the model's time `offset`. */
    double from, offset;
    const double *times;
} Variations;

typedef struct {
    const Variations *plan;
    /* Each run has a value for each direction, and ends at the `count`th time. Only RUNNING runs are taken. */
    long long runs, count;
    const double *values;
    /* By run, time and what is reported; and then by direction, unless `derivatives` is NULL. */
    double *out, *derivatives;
    int *status;
    /* Optional, for one run: how far it got, and by direction the first time of each doubt, which starts infinite. */
    Progress *progress;
    double *doubts;
    /* Out: about how many operations a run took. */
    double run_work;
    long long next, finished;
    int cancelled;
} Batch;

/* Works alone for a fraction of a second, and returns how many runs it has left RUNNING. */
long long stoichc_begin_batch(Batch *job);
/* Threads share those. */
void stoichc_share_batch(Batch *job);

/* ---- Equilibria (roots/) ---- */

/* A regime is a community with its limitations: a role for each state, and a mode or NaN for each switch.
 * Roles above LATER are quotas of absent species, one number for each species, solved after the rest. LATER itself is
 * that of an absent linked species' quotas, which are left as they are. */
enum { ABSENT, UNKNOWN, LATER };
enum { FEASIBLE = 1, SINGULAR = 2, UNSETTLED = 4 };

typedef struct {
    const Model *model;
    const double *c;
    /* For each state: its typical size, and the bounds that it is looked for in. */
    const double *scale, *low, *high;
} SearchSpace;

typedef struct {
    int starts, most_starts, capacity, keep_infeasible;
    unsigned long long seed;
    /* Out: each root is the states and then the uncertainty of each. */
    double *roots;
    int *flags;
    int found, tried, cut_short;
} Search;

int stoichc_search(const SearchSpace *space, const int *roles, const double *pins, Search *search);
/* Newton's method from root[0..states). Returns the root's flags, or -1 if it does not converge. */
int stoichc_refine(const SearchSpace *space, const int *roles, const double *pins, double *root);

/* ---- Proofs (proof/) ---- */

/* A tape has a row (op, a, b, c) for each term, with its operands in earlier rows. An input's `a` is its number.
 * MONOD is a / (b a + c); PICK is b where a is 0, else c; IS says whether a is the number c. A mode has the input
 * that may pin it in `a`, and c rows listed from costs[b] on: it is the place of the least, or the floor of the one. */
enum { OP_INPUT, OP_ADD, OP_NEG, OP_MUL, OP_DIV, OP_MONOD, OP_POW, OP_EXP, OP_LOG, OP_SIN, OP_COS, OP_TANH, OP_PICK,
       OP_IS, OP_LESS, OP_AT_MOST, OP_UNSET, OP_FLOOR, OP_MODE_LEAST, OP_MODE_LESS, OP_MODE_AT_MOST, OP_MODE_FLOOR };
enum { INPUT_FIXED, INPUT_UNKNOWN, INPUT_NOT_ZERO };
/* A root is INSIDE, with a flag for each edge that it cannot be told from. */
enum { UNDECIDED, INSIDE = 1, ON_BOUND = 2, ON_KINK = 4, ON_JUMP = 8, VANISHING = 16 };

typedef struct {
    int length, cost_count;
    const int *tape, *costs;
    /* Each input lies from low to high. A fixed one has a value too: NaN for a mode that is not pinned. */
    int input_count;
    const int *kinds;
    const double *low, *high, *values;
    /* Rows of the tape. Equations and the implied ones are 0 at a root, and margins are 0 or more. */
    int equation_count, implied_count, margin_count;
    const int *equations, *implied, *margins;
    /* -1, or an unknown input along which the roots are curves. An arc that meets an edge is let go once it spans
     * less than resolution * |that input| + finest. */
    int along;
    double resolution, finest;
    /* In terms evaluated. */
    double budget;
    /* Out, if not NULL: for each row of the tape, its value and its interval's width, or NaN where it varies. */
    double *folded;
    /* Out: a row for each root, arc or undecided box: its status, an arc's held unknown, and then the unknowns'
     * lower ends, their upper ends, and a point. stoichc_release frees it. */
    double *found, work;
    long long found_count, boxes, next, finished;
    int status, exhausted, cancelled;
} Proof;

void stoichc_prove(Proof *job);
void stoichc_release(Proof *job);
/* The two ends of each equation's interval over the inputs. */
int stoichc_enclose(const Proof *job, double *ends);

/* ---- Outcomes over many parameter values (maps/) ---- */

/* A candidate is a feasible root that no absent species can invade. DELICATE marks one that is on an edge:
 * an invasion rate or a guard is 0 to round-off, or it is singular. */
enum { DELICATE = 8 };

typedef struct {
    SearchSpace space;
    /* The parameters of a place are `given`, with x where axis[i] is 1, and y where it is 2. */
    const double *given;
    const int *axis, *excluded;
    int regimes;
    const int *roles;
    const double *pins;
    /* The grid. Threads take bands of rows, and walk each back and forth. It may be the part of a
     * larger one that follows `rows_before` rows. */
    const double *xs, *ys;
    int rows, columns, rows_before, band_rows, search_every, starts;
    double fresh_starts;
    /* Out: the candidates. `first` and `following` chain those of a cell. count may pass capacity. */
    long long capacity, count;
    long long *first, *following;
    int *regime, *flags;
    double *y;
    long long next, finished;
    /* `failed` is 1 if memory ran out, and 2 if a regime had more roots than could be carried. */
    int cancelled, failed;
} MapJob;

void stoichc_survey(MapJob *job);
/* Tries each candidate in the cells next to it, and so on outwards from each that is new. */
void stoichc_spread(MapJob *job);
/* For each place and regime, refines the guess in y, unless its flags are known. Gives its flags (0 for no
 * candidate), its modes, and the Jacobian of its slopes, where what is absent has only a negative diagonal. */
void stoichc_examine(MapJob *job, long long count, const double *places, const int *regime, double *y, int *flags,
                     double *modes, double *jacobians);

/* ---- The likelihood of data (fitting/) ---- */

enum { LOGNORMAL, NORMAL, POISSON };

/* The observations of one value. Each has its experiment, and its cell among what a run of that reports. The data are
 * on the errors' scale, but for counts; one that `is_below` is a detection limit. */
typedef struct {
    int errors, count;
    double constant, least_sd;
    const int *experiment, *cell, *is_below;
    const double *data;
} Observed;

/* By experiment: the cells and the directions of a run, and a row of `unknown` with each direction's, rising. */
typedef struct {
    int unknowns, series_count;
    const Observed *series;
    const int *cells, *directions, *unknown;
} Evidence;

/* `values` and `changes` are by experiment, as a Batch gives them. `stretch` has each unknown's derivative by its
 * coordinate. A row of `out` has the nll, each series' sd, and with `changes`, the gradient and the Gauss-Newton
 * curvature. Without `sd`, each is the most likely. */
int stoichc_score(const Evidence *evidence, long long points, const double *const *values,
                  const double *const *changes, const double *stretch, const double *sd, double *out);
