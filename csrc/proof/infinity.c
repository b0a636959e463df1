#include "proof/infinity.h"

/* The factor that `term` has at a higher order, where t is at least `least`. */
static Interval at_order(Growth term, double order, double least)
{
    if (term.order == order)
        return term.factor;
    return times(term.factor, interval_whole_power((Interval){least, INFINITY}, (int)(term.order - order)));
}

static Growth sum(Growth a, Growth b, double least)
{
    double order = larger(a.order, b.order);
    return (Growth){order, plus(at_order(a, order, least), at_order(b, order, least))};
}

static Growth product(Growth a, Growth b)
{
    return (Growth){a.order + b.order, times(a.factor, b.factor)};
}

static Growth quotient(Growth a, Growth b)
{
    return (Growth){a.order - b.order, over(a.factor, b.factor)};
}

/* Orders are whole numbers. Any other function is known by its plain interval alone. */
static Growth growth_of(const Problem *p, int at, const Growth *known, double least)
{
    enum { HIGHEST_ORDER = 1 << 20 };
    const Term *term = &p->terms[at];
    Growth plain = {0, p->value[at]}, found = plain;
    switch (term->op) {
    case OP_ADD: found = sum(known[term->a], known[term->b], least); break;
    case OP_NEG: found = (Growth){known[term->a].order, negated(known[term->a].factor)}; break;
    case OP_MUL: found = product(known[term->a], known[term->b]); break;
    case OP_DIV: found = quotient(known[term->a], known[term->b]); break;
    case OP_MONOD:
        found = quotient(known[term->a], sum(product(known[term->a], known[term->b]), known[term->c], least));
        break;
    case OP_WHOLE_POWER:
        found = (Growth){known[term->a].order * term->c, interval_whole_power(known[term->a].factor, term->c)};
        break;
    }
    return fabs(found.order) < HIGHEST_ORDER && is_bounded(found.factor) ? found : plain;
}

/* With t = |the unknown `lead`|. If that is the `largest`, no other unknown without a bound is larger. */
static int is_contradictory(Problem *p, const Interval *box, int count, Growth *growth, int lead, int largest)
{
    double least = mignitude(box[lead]);
    for (int j = 0; j < p->unknowns; j++) {
        Interval signs = {box[j].lo < 0 ? -1 : j == lead, box[j].hi > 0 ? 1 : -(j == lead)};
        int grows = j == lead || (largest && !is_bounded(box[j]));
        growth[j] = grows ? (Growth){1, signs} : (Growth){0, box[j]};
        least = grows ? larger(least, mignitude(box[j])) : least;
    }
    p->work += 2 * count;
    for (int at = p->unknowns; least > 0 && at < count; at++) {
        /* Only a term that every root needs is sure to be defined there. */
        growth[at] = p->active[at] ? growth_of(p, at, growth, least) : (Growth){0, ENTIRE};
        if (!p->active[at])
            continue;
        Interval value = meet(at_order(growth[at], 0, least), p->value[at]);
        if (is_empty(value))
            return 1;
        if (growth[at].order == 0 || (growth[at].order > 0 && is_bounded(value)))
            growth[at] = (Growth){0, value};
    }
    return 0;
}

int has_no_far_root(Problem *p, const Interval *box, int count, Growth *growth)
{
    int unbounded = 0;
    for (int j = 0; j < p->unknowns; j++) {
        unbounded += !is_bounded(box[j]);
        if (!is_bounded(box[j]) && !has_zero(box[j]) && is_contradictory(p, box, count, growth, j, 0))
            return 1;
    }
    /* At a root, one of them would be the largest. */
    for (int j = 0; unbounded > 1 && j < p->unknowns; j++)
        if (!is_bounded(box[j]) && !is_contradictory(p, box, count, growth, j, 1))
            return 0;
    return unbounded > 1;
}
