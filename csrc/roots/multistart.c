#include "roots/multistart.h"

/* Newton's iterations from a start. Quotas get half as many, and a lone start a third, as others will follow. */
enum { ITERATIONS = 60 };
/* A regime is given up if its Jacobian is singular throughout this many starts, and none finds a root. */
enum { HOPELESS_STARTS = 12 };
/* A continuum gives a new root at every start, so only a few are kept. */
enum { MOST_SINGULAR_ROOTS = 6 };
/* Starts for the quotas of an absent species, before they count as unsettled. */
enum { LATER_STARTS = 24 };
/* Where there are several roots, the search goes on for this many times the starts that the last one took. */
enum { PERSISTENCE = 3 };
/* How often a start's biomasses are shrunk to fit the budgets, each time by a factor drawn from this range. */
enum { MOST_SHRINKINGS = 60 };
static const double LEAST_SHRINK = 0.1, SHRINK_RANGE = 0.6;
/* Every third start moves all states together, and each by at most OWN_DECADES more, for roots far out in all. */
enum { SHARED_EVERY = 3 };
static const double OWN_DECADES = 1.5, LN10 = 2.302585092994046;
/* The chances that a plain state starts negative (in odd and in even starts) or at 0, and that a state with a finite
 * range stays near its typical size. Each kind of start reaches roots that the others miss. */
static const double OFTEN_NEGATIVE = 0.5, SELDOM_NEGATIVE = 0.1, ZERO_CHANCE = 0.05, TYPICAL_CHANCE = 0.4;
/* Two roots are one if they agree to SAME_ROOT, plus SAME_ROOT_MARGIN times their uncertainties. That allowance is
 * capped at MOST_ROOT_SLACK of their size, so that a vague root does not swallow its neighbours. */
static const double SAME_ROOT = 1e-9, SAME_ROOT_MARGIN = 4, MOST_ROOT_SLACK = 1e-4;
/* An inflow is swamped below this share of a rate's terms at a singular root, or this many NOISEs in a pool. */
static const double SWAMPED_SHARE = 1e-9, SWAMPED_NOISES = 100;

/* splitmix64, to a double in [0, 1). The search is the same on every run.
 * Source: Steele, Lea and Flood (2014), Fast splittable pseudorandom number generators, OOPSLA. */
static double uniform(uint64_t *state)
{
    uint64_t z = *state += 0x9e3779b97f4a7c15u;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9u;
    z = (z ^ z >> 27) * 0x94d049bb133111ebu;
    return (double)((z ^ z >> 31) >> 11) * 0x1p-53;
}

/* Most starts lie within a few orders of magnitude of the typical sizes, and some very far out. */
static void place_start(Newton *s, double *y, int start, uint64_t *random)
{
    static const double DECADES[] = {1, 2, 3, 2, 4, 1, 3, 6, 2, 4, 9, 3, 14};
    const SearchSpace *space = &s->space;
    double decades = start == 0 ? 0 : DECADES[start / STYLES % (sizeof DECADES / sizeof *DECADES)];
    double shared = start % SHARED_EVERY == SHARED_EVERY - 1 ? decades * (2 * uniform(random) - 1) : 0;
    for (int j = 0; j < s->count; j++) {
        int i = s->unknown[j], kind = space->model->state_kind[i];
        double own = (shared != 0 ? smaller(decades, OWN_DECADES) : decades) * (2 * uniform(random) - 1);
        double low = space->low[i], high = space->high[i], choice = uniform(random);
        y[i] = space->scale[i] * exp(LN10 * (own + (kind == QUOTA ? 0 : shared)));
        if (kind == PLAIN && uniform(random) < (start % 2 ? OFTEN_NEGATIVE : SELDOM_NEGATIVE))
            y[i] = -y[i];
        if (kind == PLAIN && (start == STYLES || choice < ZERO_CHANCE))
            y[i] = 0;
        if (isfinite(high - low) && (choice > TYPICAL_CHANCE || y[i] < low || y[i] > high))
            y[i] = low + (high - low) * uniform(random);
    }
    /* Past a budget lie the poles of its quotas, and Newton's method seldom comes back across them. */
    for (int tries = 0; tries < MOST_SHRINKINGS && !newton_within_budgets(s, y); tries++) {
        double factor = LEAST_SHRINK + SHRINK_RANGE * uniform(random);
        for (int j = 0; j < s->count; j++)
            if (space->model->state_kind[s->unknown[j]] == PER_CAPITA)
                y[s->unknown[j]] *= factor;
    }
}

/* Whether two roots are one, given their uncertainties. */
static int same_root(const Newton *s, const double *first, const double *second)
{
    int n = s->space.model->states;
    for (int i = 0; i < n; i++) {
        double slack = smaller(SAME_ROOT_MARGIN * (first[n + i] + second[n + i]),
                               MOST_ROOT_SLACK * (fabs(first[i]) + s->space.scale[i]));
        if (s->roles[i] == UNKNOWN && fabs(first[i] - second[i]) > SAME_ROOT * fabs(first[i]) + slack)
            return 0;
    }
    return 1;
}

/* Where something grows for ever, its terms swamp an inflow, and the residual test no longer sees that.
 * The Jacobian there is singular, or regular by round-off alone; then only a pool is suspect. */
static int is_swamped(Newton *s, const double *y)
{
    const Model *model = s->space.model;
    double *modest = s->work;
    int suspect = s->singular;
    for (int j = 0; j < s->count; j++)
        suspect |= model->state_kind[s->unknown[j]] == POOL;
    if (!suspect)
        return 0;
    for (int i = 0; i < model->states; i++) {
        double bound = model->state_kind[i] == PER_CAPITA ? 0 : s->space.scale[i];
        modest[i] = larger(-bound, smaller(y[i], bound));
    }
    model->magnitudes(0, y, s->space.c, s->mode, s->size);
    model->magnitudes(0, modest, s->space.c, s->mode, s->out);
    for (int j = 0; j < s->count; j++) {
        int i = s->unknown[j];
        double least_if_regular = model->state_kind[i] == POOL ? SWAMPED_NOISES * NOISE : 0;
        double least = s->singular ? SWAMPED_SHARE : least_if_regular;
        if (model->state_kind[i] != PER_CAPITA && s->out[i] > 0 && s->out[i] < least * s->size[i])
            return 1;
    }
    return 0;
}

/* The quotas of one absent species. They do not act on the community, but its invasion rate needs them. */
static int settle_quotas(Newton *s, double *root, int role)
{
    int n = s->space.model->states;
    uint64_t random = 1;
    newton_select(s, s->roles, s->pins, role);
    for (int start = -1; start < LATER_STARTS; start++) {
        if (start >= 0)
            place_start(s, root, start, &random);
        if (newton_solve(s, root, start < 0 ? CLIPPED : 1 + start % (STYLES - 1), ITERATIONS / 2)) {
            newton_uncertainty(s, root + n);
            int determined = !is_swamped(s, root);
            for (int j = 0; j < s->count; j++)
                determined &= newton_determined(s, root, root + n, s->unknown[j]);
            if (determined)
                return 1;
        }
    }
    for (int j = 0; j < s->count; j++) {
        root[s->unknown[j]] = s->space.scale[s->unknown[j]];
        root[n + s->unknown[j]] = 0;
    }
    return 0;
}

int multistart_complete(Newton *s, double *root)
{
    int n = s->space.model->states, flags = s->singular ? SINGULAR : 0, last = UNKNOWN;
    int possible = !is_swamped(s, root);
    for (int i = 0; i < n; i++) {
        last = s->roles[i] > last ? s->roles[i] : last;
        possible &= s->roles[i] != UNKNOWN || root[i] >= s->space.low[i] - root[n + i];
    }
    /* LATER itself is left to Python: a linked species' quotas mix with those of the rest of its population. */
    for (int role = LATER + 1; possible && role <= last; role++)
        if (!settle_quotas(s, root, role))
            flags |= UNSETTLED;
    if (last > UNKNOWN)
        newton_select(s, s->roles, s->pins, UNKNOWN);
    return flags | (possible && newton_feasible(s, root, root + n) ? FEASIBLE : 0);
}

static int is_known(const Newton *s, const Search *search, const double *root)
{
    for (int k = 0; k < search->found; k++)
        if (same_root(s, search->roots + k * 2 * s->space.model->states, root))
            return 1;
    return 0;
}

static int is_worth_keeping(const Search *search, int flags, int feasible_roots)
{
    if (flags & FEASIBLE)
        return !(flags & SINGULAR) || feasible_roots < MOST_SINGULAR_ROOTS;
    /* Half of the room is kept for feasible roots. */
    return !(flags & SINGULAR) && search->keep_infeasible && search->found <= search->capacity / 2;
}

/* Appends to the roots that `search` already holds. It tries harder for as long as new ones turn up. */
void multistart_regime(Newton *s, const int *roles, const double *pins, Search *search)
{
    int n = s->space.model->states, singular_roots = 0, wanted = search->starts, feasible_roots = 0;
    uint64_t random = search->seed;
    newton_select(s, roles, pins, UNKNOWN);
    s->ever_regular = search->cut_short = 0;
    for (search->tried = 0; search->tried < (s->count ? wanted : 1); search->tried++) {
        int start = search->tried + (int)(search->seed % START_NUMBERS);
        if (search->found == search->capacity || search->tried == search->most_starts) {
            search->cut_short = 1;
            return;
        }
        if (search->tried == HOPELESS_STARTS && !s->ever_regular && !singular_roots)
            return;
        double *root = search->roots + search->found * 2 * n;
        for (int i = 0; i < n; i++) {
            root[i] = roles[i] == ABSENT ? 0 : s->space.scale[i];
            root[n + i] = 0;
        }
        place_start(s, root, start, &random);
        if (!newton_solve(s, root, (start + 1) % STYLES, search->starts > 1 ? ITERATIONS : ITERATIONS / 3))
            continue;
        singular_roots += s->singular;
        newton_uncertainty(s, root + n);
        if (is_known(s, search, root))
            continue;
        int flags = multistart_complete(s, root);
        if (!is_worth_keeping(search, flags, feasible_roots))
            continue;
        search->flags[search->found++] = flags;
        feasible_roots += flags & FEASIBLE;
        if (feasible_roots > 1 && flags == FEASIBLE && wanted < PERSISTENCE * search->tried + search->starts)
            wanted = PERSISTENCE * search->tried + search->starts;
    }
}

EXPORT int stoichc_search(const SearchSpace *space, const int *roles, const double *pins, Search *search)
{
    Newton *s = newton_create(space);
    if (!s)
        return NO_MEMORY;
    search->found = 0;
    multistart_regime(s, roles, pins, search);
    free(s);
    return DONE;
}

EXPORT int stoichc_refine(const SearchSpace *space, const int *roles, const double *pins, double *root)
{
    int n = space->model->states, flags = -1;
    Newton *s = newton_create(space);
    if (!s)
        return -1;
    newton_select(s, roles, pins, UNKNOWN);
    fill(root + n, 0, n);
    if (newton_solve(s, root, UNRESTRAINED, ITERATIONS)) {
        newton_uncertainty(s, root + n);
        flags = multistart_complete(s, root);
    }
    free(s);
    return flags;
}
