/* Branch and prune. The largest boxes go first, so that what is left when the budget ends is what was hard. */
#include <fenv.h>

#include "proof/contract.h"
#include "proof/infinity.h"
#include "proof/krawczyk.h"
#include "proof/split.h"
#include "proof/tube.h"

/* The test for one root is tried once Krawczyk's operator draws a box together by this factor. */
static const double PROMISING = 0.6;
/* A box is narrowed again while that takes some side to this share, up to this often; then it is cut. */
static const double SHRUNK = 0.7;
enum { MOST_PASSES = 12 };
/* This many boxes at once, this narrow for their place along a curve, are given up. */
enum { CLUSTER_BOXES = 2000 };
static const double CLUSTER_WIDTH = 1e-6;
/* With this many boxes at once, a side that round-off hides is no longer cut. */
enum { CROWD = 32 };
/* The boxes that wait may take some 30 MB. */
enum { MOST_NUMBERS = 1 << 22 };
/* What a box costs beyond its terms. */
static const double BOX_WORK = 40;

typedef struct {
    double *rows;
    size_t width, count, room;
} Table;

static double *new_row(Table *table)
{
    if (table->count == table->room) {
        size_t room = 2 * table->room + 16;
        double *rows = realloc(table->rows, room * table->width * sizeof(double));
        if (!rows)
            return NULL;
        table->rows = rows;
        table->room = room;
    }
    return table->rows + table->width * table->count++;
}

typedef struct {
    Proof *job;
    Problem problem;
    Krawczyk krawczyk;
    Tube tube;
    Growth *growth;
    /* A waiting box is followed by how often each of its sides has been cut. */
    Table waiting, next, found;
    Interval *box, *before, *enclosure, *point, *frame;
    double *cuts, *scores;
    int along, failed;
    /* Whether the box that is to be cut has a Jacobian and residuals; and whether every box that waits is bounded. */
    int is_smooth, is_bounded;
} Prover;

static void report(Prover *s, int status, const Interval *box, const Interval *point)
{
    double *row = new_row(&s->found);
    if (!row) {
        s->failed = 1;
        return;
    }
    int n = s->problem.unknowns;
    row[0] = status;
    row[1] = s->krawczyk.held;
    for (int j = 0; j < n; j++) {
        row[2 + j] = box[j].lo;
        row[2 + n + j] = box[j].hi;
        row[2 + 2 * n + j] = status == UNDECIDED ? cutting_point(box[j], s->frame[j]) : middle(point[j]);
    }
}

/* Neighbouring boxes can verify the same root. Two that touch are one if their hull holds just one. */
static void report_root(Prover *s, int status)
{
    int n = s->problem.unknowns;
    for (size_t at = 0; at < s->found.count; at++) {
        const double *row = s->found.rows + at * s->found.width;
        int touches = row[0] != UNDECIDED;
        for (int j = 0; touches && j < n; j++)
            touches = s->enclosure[j].lo <= row[2 + n + j] && s->enclosure[j].hi >= row[2 + j];
        if (!touches)
            continue;
        for (int j = 0; j < s->problem.box_size; j++)
            s->before[j] = j < n ? hull(s->enclosure[j], (Interval){row[2 + j], row[2 + n + j]}) : s->enclosure[j];
        if (!krawczyk_verify(&s->krawczyk, s->before, s->point))
            report(s, UNDECIDED, s->before, NULL);
        return;
    }
    s->problem.work += (double)s->found.count / 4;
    report(s, status, s->enclosure, s->enclosure);
}

/* An arc can lie along a bound of 0, as where a plain state is absent: then as many equations vanish there. */
static void flatten_on_zeros(Prover *s)
{
    Problem *p = &s->problem;
    int surplus = 0;
    for (int j = 0; j < p->box_size; j++) {
        int on_zero = j < p->unknowns && j != s->krawczyk.held && has_zero(s->enclosure[j]) && !must_not_vanish(p, j);
        s->point[j] = on_zero ? ZERO : s->enclosure[j];
        surplus -= on_zero;
    }
    evaluate_terms(p, s->point, p->essential);
    for (int i = 0; i < p->equation_count; i++)
        surplus += is_zero(p->value[p->equations[i]]);
    for (int j = 0; surplus < 0 && j < p->unknowns; j++)
        s->point[j] = is_zero(s->box[j]) ? ZERO : s->enclosure[j];
}

static int is_too_short(const Prover *s)
{
    Interval span = s->box[s->along];
    return span.hi - span.lo < s->job->resolution * magnitude(span) + s->job->finest;
}

/* With the root in the box that `point` has. */
static int report_arc(Prover *s, const Interval *enclosure)
{
    krawczyk_tighten(&s->krawczyk, s->point);
    if (!placement(&s->problem, s->point, NULL, NULL))
        return 0;
    report(s, INSIDE, enclosure, s->point);
    return 1;
}

/* Returns whether the box is done with. */
static int settle_by_tube(Prover *s)
{
    Problem *p = &s->problem;
    Tube *tube = &s->tube;
    if (s->along < 0 || p->unknowns != p->equation_count + 1)
        return 0;
    int found = tube_narrow(tube, &s->krawczyk, s->box, s->along);
    if (found != TUBE_HOLDS_ARC)
        return found == TUBE_EMPTY;
    int status = placement(p, tube->hull, NULL, tube->values);
    if (status != INSIDE)
        return !status || is_too_short(s);
    tube_slice(tube, s->point);
    return report_arc(s, tube->hull);
}

/* An arc is settled if it is feasible all along, or too short to matter. */
static int settle_arc(Prover *s)
{
    Problem *p = &s->problem;
    Krawczyk *k = &s->krawczyk;
    memcpy(s->point, s->box, (size_t)p->box_size * sizeof(Interval));
    if (!contract(p, s->point, p->essential))
        return 1;
    memcpy(k->scratch, p->value, (size_t)p->essential * sizeof(Interval));
    flatten_on_zeros(s);
    int status = placement(p, s->point, k->scratch, NULL);
    if (!status || (status != INSIDE && is_too_short(s)))
        return 1;
    if (status != INSIDE)
        return 0;
    memcpy(s->point, s->enclosure, (size_t)p->box_size * sizeof(Interval));
    s->point[k->held] = exactly(off_centre(s->enclosure[k->held]));
    return report_arc(s, s->enclosure);
}

/* Returns whether the box is done with. */
static int settle(Prover *s)
{
    if (!(s->krawczyk.contraction < PROMISING) || !krawczyk_verify(&s->krawczyk, s->box, s->enclosure))
        return 0;
    if (s->along >= 0)
        return settle_arc(s);
    krawczyk_tighten(&s->krawczyk, s->enclosure);
    int status = placement(&s->problem, s->enclosure, NULL, NULL);
    if (status)
        report_root(s, status);
    return 1;
}

/* Returns whether the box is done with. */
static int prune(Prover *s)
{
    Problem *p = &s->problem;
    for (int pass = 0, shrinking = 1; shrinking && pass < MOST_PASSES; pass++) {
        int count = is_wide(p, s->box) ? p->count : p->essential;
        if (!contract(p, s->box, count) || has_no_far_root(p, s->box, count, s->growth))
            return 1;
        memcpy(s->before, s->box, (size_t)p->box_size * sizeof(Interval));
        if (settle_by_tube(s))
            return 1;
        if (!(s->is_smooth = krawczyk_linearise(&s->krawczyk, s->box)))
            return 0;
        if (!krawczyk_narrow(&s->krawczyk, s->box))
            return 1;
        shrinking = 0;
        for (int j = 0; j < p->unknowns; j++)
            shrinking |= s->box[j].hi - s->box[j].lo < SHRUNK * (s->before[j].hi - s->before[j].lo);
        if (settle(s))
            return 1;
    }
    return 0;
}

static void keep(Prover *s, int side, Interval part)
{
    int size = s->problem.box_size;
    double *row = new_row(&s->next);
    if (!row) {
        s->failed = 1;
        return;
    }
    memcpy(row, s->box, (size_t)size * sizeof(Interval));
    copy(row + 2 * size, s->cuts, size);
    if (side >= 0) {
        memcpy(row + 2 * side, &part, sizeof part);
        row[2 * size + side]++;
    }
}

/* Where two branches cross, the boxes multiply as they shrink, and none is ever decided. */
static int is_in_cluster(const Prover *s)
{
    if (s->along < 0 || s->waiting.count < CLUSTER_BOXES)
        return 0;
    Interval span = s->box[s->along];
    return span.hi - span.lo < CLUSTER_WIDTH * magnitude(span) + s->job->finest;
}

/* Whether this side moves no equation by as much as its round-off, so that both halves would fare alike. */
static int is_within_round_off(const Prover *s, int side)
{
    const Problem *p = &s->problem;
    const Krawczyk *k = &s->krawczyk;
    int is_within = s->is_smooth && side < p->unknowns, matters = 0;
    for (int i = 0; is_within && i < p->equation_count; i++) {
        double moved = magnitude(k->jacobian[i * p->unknowns + side]) * (s->box[side].hi - s->box[side].lo);
        matters |= moved > 0;
        is_within = moved <= k->residual[i].hi - k->residual[i].lo;
    }
    return is_within && matters;
}

static void cut(Prover *s)
{
    int side = side_to_cut(&s->problem, s->box, s->krawczyk.jacobian, s->cuts, s->scores);
    /* Where two branches cross, cutting across them only makes more boxes that cannot be decided. */
    if (side >= 0 && s->along >= 0 && s->waiting.count >= CROWD && is_within_round_off(s, side))
        side = is_too_short(s) ? -1 : s->along;
    if (side < 0 || is_in_cluster(s)) {
        report(s, UNDECIDED, s->box, NULL);
        return;
    }
    Interval whole = s->box[side];
    int is_whole_number = side >= s->problem.unknowns;
    double at = is_whole_number ? floor(middle(whole)) : cutting_point(whole, s->frame[side]);
    keep(s, side, (Interval){whole.lo, at});
    keep(s, side, (Interval){at + is_whole_number, whole.hi});
}

static int is_spent(const Prover *s)
{
    int is_full = (s->next.count + s->waiting.count) * s->next.width > MOST_NUMBERS;
    double budget = s->is_bounded ? larger(s->job->budget, s->job->bounded_budget) : s->job->budget;
    return s->problem.work > budget || is_full || __atomic_load_n(&s->job->cancelled, __ATOMIC_RELAXED);
}

static int are_bounded(const Prover *s)
{
    for (size_t at = 0; at < s->waiting.count; at++)
        for (int end = 0; end < 2 * s->problem.unknowns; end++)
            if (isinf(s->waiting.rows[at * s->waiting.width + (size_t)end]))
                return 0;
    return 1;
}

static void search(Prover *s)
{
    Problem *p = &s->problem;
    size_t bytes = (size_t)p->box_size * sizeof(Interval);
    memcpy(s->box, p->domain, bytes);
    fill(s->cuts, 0, p->box_size);
    if (p->impossible || !contract(p, s->box, p->count))
        return;
    memcpy(s->frame, s->box, bytes);
    for (keep(s, -1, ZERO); s->next.count && !s->failed;) {
        Table done = s->waiting;
        s->waiting = s->next;
        s->next = done;
        s->next.count = 0;
        s->is_bounded = are_bounded(s);
        for (size_t at = 0; at < s->waiting.count; at++) {
            const double *row = s->waiting.rows + at * s->waiting.width;
            memcpy(s->box, row, bytes);
            copy(s->cuts, row + 2 * p->box_size, p->box_size);
            if (is_spent(s)) {
                s->job->exhausted = 1;
                report(s, UNDECIDED, s->box, NULL);
                continue;
            }
            p->work += BOX_WORK;
            if (!prune(s))
                cut(s);
        }
    }
}

static void lay_out(Prover *s, Arena *arena)
{
    size_t size = (size_t)s->problem.box_size;
    Interval **boxes[] = {&s->box, &s->before, &s->enclosure, &s->point, &s->frame};
    for (size_t i = 0; i < sizeof boxes / sizeof *boxes; i++)
        *boxes[i] = (Interval *)take(arena, 2 * size);
    s->cuts = take(arena, size);
    s->scores = take(arena, size);
    s->growth = (Growth *)take(arena, 3 * (size_t)s->problem.count);
    krawczyk_lay_out(&s->krawczyk, &s->problem, arena);
    tube_lay_out(&s->tube, &s->problem, arena);
}

static int prove(Prover *s)
{
    Problem *p = &s->problem;
    if (!problem_create(p, s->job))
        return NO_MEMORY;
    Arena arena = {0};
    lay_out(s, &arena);
    double *block = malloc((arena.used + 1) * sizeof(double));
    if (!block)
        return NO_MEMORY;
    lay_out(s, &(Arena){.block = block});
    s->waiting.width = s->next.width = 3 * (size_t)p->box_size + 1;
    s->found.width = 2 + 3 * (size_t)p->unknowns;
    for (int j = 0; j < p->unknowns; j++)
        s->along = p->input_of[j] == s->job->along ? j : s->along;
#if defined(__FAST_MATH__) || __FINITE_MATH_ONLY__
    /* The compiler has been told to break the rules that the intervals rest on. */
    memcpy(s->frame, p->domain, (size_t)p->box_size * sizeof(Interval));
    report(s, UNDECIDED, p->domain, NULL);
    (void)search;
#else
    search(s);
#endif
    free(block);
    return s->failed ? NO_MEMORY : DONE;
}

EXPORT void stoichc_prove(Proof *job)
{
    /* Another library may have left the processor flushing small numbers to 0. */
    fenv_t outer;
    fegetenv(&outer);
    fesetenv(FE_DFL_ENV);
    Prover s = {.job = job, .along = -1};
    job->status = prove(&s);
    job->work = s.problem.work;
    job->found = s.found.rows;
    job->found_count = (long long)s.found.count;
    problem_free(&s.problem);
    free(s.waiting.rows);
    free(s.next.rows);
    fesetenv(&outer);
}

EXPORT void stoichc_release(Proof *job)
{
    free(job->found);
    job->found = NULL;
}

EXPORT int stoichc_enclose(const Proof *job, double *ends)
{
    Problem p;
    int ready = problem_create(&p, job);
    if (ready)
        evaluate_terms(&p, p.domain, p.count);
    for (int i = 0; ready && i < p.equation_count; i++) {
        ends[2 * i] = p.value[p.equations[i]].lo;
        ends[2 * i + 1] = p.value[p.equations[i]].hi;
    }
    problem_free(&p);
    return ready ? DONE : NO_MEMORY;
}
