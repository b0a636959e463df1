/* A model with its variational equations, as one larger Model, so that the same integrator carries both and
 * controls the error of both. Its `c` is a Variational. Its states are the model's, then the tangents by rows. */
#pragma once
#include "scalar.h"

typedef struct {
    const Orbit *job;
    Model whole;
    double *jacobian;
} Variational;

/* It has no Jacobian, outputs or budgets of its own, so it takes the explicit method and no summary. */
Model variational_model(const Model *model, int tangents, const char *kinds);
