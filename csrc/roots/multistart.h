/* roots/: the equilibria of one regime. Many starts of Newton's method, and the tests that a root must pass. */
#pragma once
#include "roots/newton.h"

/* A seed's remainder by this is the number of its first start, which decides the spread and the style of step. */
enum { START_NUMBERS = 1000 };

void multistart_regime(Newton *s, const int *roles, const double *pins, Search *search);
/* Completes a root of the UNKNOWN states that newton_solve has just found. Returns its flags. */
int multistart_complete(Newton *s, double *root);
