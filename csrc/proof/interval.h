/* Intervals of real numbers, rounded outwards (Moore, Kearfott and Cloud 2009, Introduction to Interval Analysis).
 *
 * Each end is computed to nearest and then moved by one unit in its last place, through its bits. So no rounding
 * mode is needed, underflow is covered, and a compiler has no product left to fuse with a sum. An infinite end
 * stands for "no bound"; it is not a member. A result that is exactly 0 stays so.
 */
#pragma once
#include "scalar.h"

typedef struct {
    double lo, hi;
} Interval;

static const Interval ENTIRE = {-INFINITY, INFINITY}, NOTHING = {INFINITY, -INFINITY}, NOT_NEGATIVE = {0, INFINITY};
static const Interval ZERO = {0, 0}, ONE = {1, 1}, UNIT = {0, 1};

INLINE double up(double x)
{
    bits b = to_bits(x + 0.0);
    return x == INFINITY ? x : from_bits(b < 0 ? b - 1 : b + 1);
}

INLINE double down(double x) { return -up(-x); }
INLINE Interval exactly(double x) { return (Interval){x, x}; }
INLINE int is_empty(Interval a) { return !(a.lo <= a.hi); }
INLINE int is_zero(Interval a) { return a.lo == 0 && a.hi == 0; }
INLINE int has_zero(Interval a) { return a.lo <= 0 && a.hi >= 0; }
INLINE int is_bounded(Interval a) { return a.lo > -INFINITY && a.hi < INFINITY; }
INLINE Interval meet(Interval a, Interval b) { return (Interval){larger(a.lo, b.lo), smaller(a.hi, b.hi)}; }
INLINE Interval negated(Interval a) { return (Interval){-a.hi, -a.lo}; }
INLINE double middle(Interval a) { return a.lo == a.hi ? a.lo : 0.5 * a.lo + 0.5 * a.hi; }
/* The greatest and the least absolute value. */
INLINE double magnitude(Interval a) { return larger(-a.lo, a.hi); }
INLINE double mignitude(Interval a) { return larger(larger(a.lo, -a.hi), 0); }

INLINE Interval hull(Interval a, Interval b)
{
    return is_empty(a) ? b : is_empty(b) ? a : (Interval){smaller(a.lo, b.lo), larger(a.hi, b.hi)};
}

INLINE double sum_up(double a, double b)
{
    double sum = a + b;
    return a == 0 || b == 0 || sum == 0 ? sum : up(sum);
}

INLINE Interval plus(Interval a, Interval b) { return (Interval){-sum_up(-a.lo, -b.lo), sum_up(a.hi, b.hi)}; }
INLINE Interval minus(Interval a, Interval b) { return plus(a, negated(b)); }

/* How far `a` reaches from `centre`. */
INLINE double reach(Interval a, double centre) { return larger(sum_up(a.hi, -centre), sum_up(centre, -a.lo)); }

/* A negative result that underflows is below 0, so 0 bounds it. */
INLINE double product_up(double a, double b)
{
    double product = a * b;
    return a == 0 || b == 0 || (product == 0 && (a < 0) != (b < 0)) ? 0 : up(product);
}

INLINE Interval times(Interval a, Interval b)
{
    if (a.lo >= 0 && b.lo >= 0)
        return (Interval){-product_up(-a.lo, b.lo), product_up(a.hi, b.hi)};
    double hi = larger(product_up(a.lo, b.lo), product_up(a.hi, b.hi));
    double lo = larger(product_up(-a.lo, b.hi), product_up(-a.hi, b.lo));
    /* Where neither holds 0, the ends nearest to it decide one bound. */
    if ((a.lo > 0 && b.hi < 0) || (a.hi < 0 && b.lo > 0))
        hi = a.lo > 0 ? product_up(a.lo, b.hi) : product_up(a.hi, b.lo);
    else if (a.hi < 0 && b.hi < 0)
        lo = product_up(-a.hi, b.hi);
    return (Interval){-lo, hi};
}

/* For b >= 0, where 0 and infinity stand for their limits. */
INLINE double quotient_up(double a, double b)
{
    double quotient = a / fabs(b);
    return a == 0 || (quotient == 0 && a < 0) ? 0 : up(quotient);
}

/* For b >= 0 that is not just 0. */
INLINE Interval over_positive(Interval a, Interval b)
{
    return (Interval){-quotient_up(-a.lo, a.lo >= 0 ? b.hi : b.lo), quotient_up(a.hi, a.hi <= 0 ? b.hi : b.lo)};
}

/* Holds a / b wherever b is not 0. */
INLINE Interval over(Interval a, Interval b)
{
    if (b.lo >= 0 && b.hi > 0)
        return over_positive(a, b);
    return b.hi <= 0 && b.lo < 0 ? over_positive(negated(a), negated(b)) : ENTIRE;
}

/* The x within `known` for which x * b can be in `product`. */
INLINE Interval factor_of(Interval product, Interval b, Interval known)
{
    if (has_zero(b) && has_zero(product))
        return known;
    Interval above = b.hi > 0 ? over(product, (Interval){larger(b.lo, 0), b.hi}) : NOTHING;
    Interval below = b.lo < 0 ? over(product, (Interval){b.lo, smaller(b.hi, 0)}) : NOTHING;
    return hull(meet(above, known), meet(below, known));
}
