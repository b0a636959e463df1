/* Carries perturbations across a jump in the rates, or an event, by the saltation matrix.
 * Source: Kong, Payne, Zhu and Johnson (2024), Saltation matrices: the essential tool for linearizing hybrid
 * dynamical systems, arXiv:2306.06862. */
#pragma once
#include "integrate/run.h"

/* The instant before the jump, in `y` and `mode`, and scratch space. */
typedef struct {
    double *y, *mode, *slope_before, *slope_after, *direction, *moved, *guards, *ends[2];
} Jump;

/* Updates the tangents of a run that has just been settled. */
void saltation_apply(const Orbit *job, Run *run, Jump *jump);
/* While an orbit slides, a perturbed one is back on the surface at once. */
void saltation_flatten(const Orbit *job, Run *run, Jump *jump);
