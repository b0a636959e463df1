/* Many starts of Newton's method in one regime. */
#pragma once
#include "roots/newton.h"

void search_regime(Newton *s, const int *roles, const double *pins, Search *search);
/* Completes a root of the UNKNOWN states that newton_solve has just found. Returns its flags. */
int search_complete(Newton *s, double *root);
/* Whether two roots are one, given their uncertainties. */
int search_same_root(const Newton *s, const double *first, const double *second);
