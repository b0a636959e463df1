/* The variational equations of an orbit, as more states of its run: a perturbation for each live state. */
#pragma once
#include "integrate/state.h"

typedef struct {
    const Orbit *job;
    double *jacobian;
} Variational;

/* An Extension's rates, for a Variational. */
void variational_rates(void *variational, Field *field, double t, const double *y, double *rate);
