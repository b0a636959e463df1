/* What the scheduler in lanes.c and the two engines built from lane_engine.c share. */
#pragma once
#include "methods/method_choice.h"

/* Several vectors are stepped side by side, so that one's arithmetic fills the other's waits. A larger
 * model has enough to do within one, and more than two gain nothing. */
enum { GROUPS = STATES <= 6 ? 2 : 1, SLOTS = GROUPS * LANES };
/* The explicit engine keeps a rare species' shortfall in whole multiples of this. */
enum { SHORTFALL_UNIT = 100 };

/* A run while it is outside the lanes. A species is y * exp(-shortfall). */
typedef struct {
    long long index;
    double t, h, steps;
    double y[STATES], shortfall[STATES], c[EQUATION_CONSTANTS + 1];
    Contest contest;
    int in_trouble;
} Runner;

typedef struct {
    size_t bytes;
    /* Puts a run in a slot. */
    void (*load)(void *groups, int slot, const Runner *runner, const Sweep *job);
    void (*unload)(void *groups, int slot, Runner *runner);
    /* Steps until some run is at its end, out of its turn or in trouble; returns a bit for each such slot. */
    unsigned (*advance)(void *groups, unsigned fresh, const Sweep *job);
} Engine;

extern const Engine explicit_engine, stiff_engine;
