#include "proof/functions.h"

/* The C library's functions are trusted to 16 units in the last place. glibc's manual lists at most 3 for these. */
static const double LIBRARY_ERROR = 16 * DBL_EPSILON, LIBRARY_UNDERFLOW = 16 * 0x1p-1074;
static const double PI = 3.141592653589793;

static double above(double x)
{
    x = larger(x, -DBL_MAX);
    return up(x + (fabs(x) * LIBRARY_ERROR + LIBRARY_UNDERFLOW));
}

static double below(double x)
{
    return -above(-x);
}

/* Of a rising function that is exactly `image` at `point`. */
static Interval rising(double (*function)(double), Interval x, double point, double image)
{
    return (Interval){x.lo == point ? image : below(function(x.lo)), x.hi == point ? image : above(function(x.hi))};
}

Interval interval_exp(Interval x)
{
    return meet(rising(exp, x, 0, 1), NOT_NEGATIVE);
}

Interval interval_log(Interval x)
{
    return x.hi <= 0 ? NOTHING : rising(log, meet(x, NOT_NEGATIVE), 1, 0);
}

Interval interval_tanh(Interval x)
{
    return meet(rising(tanh, x, 0, 0), (Interval){-1, 1});
}

Interval interval_atanh(Interval x)
{
    return x.lo >= 1 || x.hi <= -1 ? NOTHING : rising(atanh, meet(x, (Interval){-1, 1}), 0, 0);
}

/* Whether x may hold `place` plus a whole number of turns. */
static int may_hold(Interval x, double place)
{
    double first = (x.lo - place) / (2 * PI), last = (x.hi - place) / (2 * PI);
    double slack = LIBRARY_ERROR * (1 + fabs(first) + fabs(last));
    return !(ceil(first - slack) > last + slack);
}

static Interval wave(double (*function)(double), Interval x, double crest)
{
    if (!is_bounded(x))
        return (Interval){-1, 1};
    if (is_zero(x))
        return exactly(function(0));
    double first = function(x.lo), last = function(x.hi);
    return (Interval){may_hold(x, crest - PI) ? -1 : larger(below(smaller(first, last)), -1),
                      may_hold(x, crest) ? 1 : smaller(above(larger(first, last)), 1)};
}

Interval interval_sin(Interval x)
{
    return wave(sin, x, PI / 2);
}

Interval interval_cos(Interval x)
{
    return wave(cos, x, 0);
}

Interval interval_pow(Interval x, Interval exponent)
{
    if (x.lo < 0 && floor(exponent.hi) >= exponent.lo) /* a negative base has its whole powers */
        return ENTIRE;
    if (x.hi < 0)
        return NOTHING;
    if (x.hi == 0 && exponent.lo > 0)
        return ZERO;
    double lo = larger(x.lo, 0), hi = fabs(x.hi);
    Interval result = NOTHING;
    for (int corner = 0; corner < (exponent.lo == exponent.hi ? 2 : 4); corner++)
        result = hull(result, exactly(pow(corner % 2 ? hi : lo, corner / 2 ? exponent.hi : exponent.lo)));
    return (Interval){larger(below(result.lo), 0), above(result.hi)};
}

/* By squaring, for x >= 0. */
static Interval raised(Interval x, int exponent)
{
    if (exponent <= 1)
        return exponent ? x : ONE;
    Interval half = raised(x, exponent / 2), square = times(half, half);
    return exponent % 2 ? times(square, x) : square;
}

Interval interval_whole_power(Interval x, int exponent)
{
    if (exponent < 0)
        return over(ONE, interval_whole_power(x, -exponent));
    if (exponent % 2 == 0)
        return raised((Interval){mignitude(x), magnitude(x)}, exponent);
    Interval positive = x.hi >= 0 ? raised(meet(x, NOT_NEGATIVE), exponent) : NOTHING;
    return x.lo >= 0 ? positive : hull(positive, negated(raised(meet(negated(x), NOT_NEGATIVE), exponent)));
}

Interval interval_monod(Interval x, Interval k, Interval r)
{
    if (is_zero(x))
        return ZERO;
    if (x.lo >= 0 && k.lo >= 0 && r.lo >= 0)
        return over(ONE, plus(k, over(r, x)));
    Interval plain = over(x, plus(times(k, x), r));
    return has_zero(x) ? plain : meet(plain, over(ONE, plus(k, over(r, x))));
}
