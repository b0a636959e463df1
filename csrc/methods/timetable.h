/* The rules of events that one run and the lanes share. */
#pragma once
#include "common.h"

/* Times that differ only by round-off, such as 0.3 and 3 * 0.1, are one instant. */
static const double SAME_INSTANT = 8 * DBL_EPSILON;
/* An event that raises a species by more than this factor has stocked it, not scaled it. */
static const double FRESH_STOCK_FACTOR = 1e20;
/* Firings of one event that are closer than this share of the time since the start, or of the first step, or than
 * the second share of t itself, are taken to crowd towards one instant. */
static const double CROWDED_GAP = 1e-8, CROWDED_ROUND_OFF = 1e-11;
/* Below 2^53, so that adding 1 to a count of firings still changes it. */
static const double MOST_FIRINGS = 1e15;

INLINE int is_due(double when, double now)
{
    return when <= now + SAME_INSTANT * fabs(now);
}

/* When an event next fires, once it has `passed` so many of its times. */
INLINE double firing_time(double first, double period, double passed)
{
    return passed == 0 ? first : first + passed * period;
}

/* How many of an event's times are past for a run that starts at t. That of t itself is, if the run is `resumed`. */
INLINE double firings_past(double first, double period, double t, int resumed)
{
    double passed = t > first ? floor((t - first) / period) : 0;
    while (is_due(firing_time(first, period, passed), t) && passed < MOST_FIRINGS)
        passed++;
    return passed - (!resumed && passed > 0 && is_due(t, firing_time(first, period, passed - 1)));
}
