/* A large model's Jacobian as the extended system of its triplets, and the factors of a diagonal less it. */
#pragma once
#include "linear/sparse_lu.h"

typedef struct {
    const Model *model;
    /* The entries. Unknowns are the states and then the hubs that have a row. Column -1 is time, and -2 any other. */
    int size, count, *row, *column;
    double *value;
    /* The entries in the order of their rows, with the states' last; and whether any is by time. */
    int *by_row, is_timed;
    /* Until it `is_planned`, `refused` is the greatest budget that was too small for that. */
    SparseLU *lu;
    int is_planned;
    double refused;
    /* Scratch space. */
    int *spare;
    double *vector, *terms;
} SparseJacobian;

/* NULL without memory. */
SparseJacobian *jacobian_create(const Model *model);
void jacobian_free(SparseJacobian *j);
/* Takes the pattern for these constants. A plan is kept if that has not changed. */
void jacobian_reset(SparseJacobian *j, const double *c);
/* Whether there is a plan, which may take up to `budget` operations to make. */
int jacobian_plan(SparseJacobian *j, double budget);
/* Multiplies the values by the scales of their rows and columns, which are by state. A scale of 0 clears them. */
void jacobian_scale(SparseJacobian *j, const double *rows, const double *columns);
/* Sets the values that are not finite to 0. Returns whether there were any. */
int jacobian_mend(SparseJacobian *j);
/* Factors diag(shift) - J. Returns 0 if a pivot is below `sound`, or for a hub below 1/2, so that it is in doubt. */
int jacobian_factor(SparseJacobian *j, const double *shift, double sound);
/* out gets J x + dt times the derivative by time, and j->terms the sizes of its terms. x may be NULL for 0. */
void jacobian_times(SparseJacobian *j, const double *x, double dt, double *out);
