/* One step of as many directions as a vector has lanes, by the method and with the size that the run's own step had. */
#pragma once
#include "methods/tableaus.h"
#include "width.h"

/* A Stepper of methods/stepper.h. Its coordinates are the changes in the run's. */
struct LaneBlock {
    int states;
    double t, h;
    Lanes *u, *next, *trial, *k[STAGES], *dense[DOP853_DENSE_TERMS], *floor, *drift, *guard[SAMPLES];
    double *relative;
    int has_dense;
    void *context;
    /* Each finds the stage from the place of its last argument in k. */
    void (*slope)(LaneBlock *block, double t, const Lanes *u, Lanes *out);
    void (*solve)(LaneBlock *block, Lanes *x);
};

/* Each returns the largest squared error of any direction, in units of the tolerance. `strain` is as in dop853.h. With
 * a `dense_rtol` above 0, the dense output is worked out and judged too. */
double block_explicit(LaneBlock *block, double dense_rtol, double *strain);
double block_stiff(LaneBlock *block, int checks_dense);
/* The coordinates at the fraction theta of the step. The run must have its own dense output. */
void block_interpolate(LaneBlock *block, int is_stiff, double theta, Lanes *u);
