#include "proof/split.h"

/* Sides whose ends differ by more than this factor are cut in their logarithm. */
static const double WIDE = 8;
/* A side this narrow for its size is round-off, and one beyond these sizes would underflow or overflow. */
static const double THINNEST = 1e-13, SMALLEST = 1e-140, LARGEST = 1e140;
static const double OFF_CENTRE = 0.4871;
/* A side that has been cut this many times more than another lets that one have a turn. */
enum { LONGEST_LEAD = 24, LONGEST_LEAD_ON_CURVES = 3 };

int is_wide(const Problem *p, const Interval *box)
{
    for (int j = 0; j < p->unknowns; j++)
        if (magnitude(box[j]) > 2 * mignitude(box[j]))
            return 1;
    return 0;
}

double off_centre(Interval side)
{
    return side.lo + OFF_CENTRE * (side.hi - side.lo);
}

static double wanted_point(Interval side, Interval domain)
{
    if (side.hi <= 0 && side.lo < 0)
        return -wanted_point(negated(side), negated(domain));
    if (side.lo < 0)
        return -side.lo < WIDE * side.hi && side.hi < -WIDE * side.lo ? off_centre(side) : 0;
    if (side.hi < WIDE * side.lo)
        return off_centre(side);
    /* Towards 0 and infinity, the exponent grows by half at each cut, so any unit is reached in a few. */
    double unit = is_bounded(domain) ? magnitude(domain) : 1;
    double falling = side.hi * OFF_CENTRE * smaller(1, sqrt(side.hi / unit));
    double rising = larger(unit * 2 * OFF_CENTRE, side.lo / OFF_CENTRE * larger(1, sqrt(side.lo / unit)));
    if (side.lo == 0 || side.hi == INFINITY)
        return side.hi == INFINITY ? rising : smaller(falling, larger(rising, sqrt(side.hi * unit)));
    return smaller(larger(sqrt(side.lo) * sqrt(side.hi), side.hi <= unit ? falling : 0), side.hi * OFF_CENTRE);
}

double cutting_point(Interval side, Interval domain)
{
    /* In this order, a NaN gives way to an end. */
    return smaller(larger(wanted_point(side, domain), larger(side.lo, -DBL_MAX)), smaller(side.hi, DBL_MAX));
}

static int can_be_cut(Interval side)
{
    if (!is_bounded(side))
        return mignitude(side) < LARGEST;
    return side.hi - side.lo > THINNEST * magnitude(side) && magnitude(side) > SMALLEST;
}

/* Each equation shares one vote among the unknowns, by how much each spreads it: the relative smear of Trombettoni,
 * Araya, Neveu and Chabert (2011). */
static void vote(const Problem *p, const Interval *box, const Interval *row, double *scores, int *infinite)
{
    double total = 0;
    for (int j = 0; j < p->unknowns; j++)
        total += is_zero(row[j]) || !can_be_cut(box[j]) ? 0 : magnitude(row[j]) * (box[j].hi - box[j].lo);
    *infinite |= !(total < INFINITY);
    for (int j = 0; total > 0 && total < INFINITY && j < p->unknowns; j++)
        scores[j] += is_zero(row[j]) || !can_be_cut(box[j]) ? 0 : magnitude(row[j]) * (box[j].hi - box[j].lo) / total;
}

/* A mode that the equations depend on comes first, as nothing is smooth until it is known. */
static int mode_to_cut(const Problem *p, const Interval *box)
{
    enum { MOST_STEPS = 4 };
    for (int j = p->unknowns; j < p->box_size; j++) {
        const Term *mode = &p->terms[p->term_of[j]];
        double spread = box[j].hi - box[j].lo;
        int is_few = mode->op != OP_MODE_FLOOR || (spread < MOST_STEPS && magnitude(box[j]) < 1 / DBL_EPSILON / 2);
        if (mode->in_equations && spread > 0 && is_few)
            return j;
    }
    return -1;
}

int side_to_cut(const Problem *p, const Interval *box, const Interval *jacobian, const double *cuts, double *scores)
{
    int best = mode_to_cut(p, box), least_cut = -1, infinite = 0;
    if (best >= 0)
        return best;
    fill(scores, 0, p->unknowns);
    for (int i = 0; i < p->equation_count; i++)
        vote(p, box, jacobian + i * p->unknowns, scores, &infinite);
    for (int j = 0; j < p->unknowns; j++) {
        if (p->term_of[j] < 0 || !can_be_cut(box[j]))
            continue;
        /* A narrow side waits for the wide ones. */
        int is_broad = !(box[j].hi - box[j].lo < 1e-3 * magnitude(box[j]));
        best = best < 0 || scores[j] > scores[best] ? j : best;
        if (is_broad && (least_cut < 0 || cuts[j] < cuts[least_cut]))
            least_cut = j;
    }
    int lead = p->job->along < 0 ? LONGEST_LEAD : LONGEST_LEAD_ON_CURVES;
    if (least_cut >= 0 && (infinite || scores[best] == 0 || cuts[best] > cuts[least_cut] + lead))
        return least_cut;
    return best;
}
