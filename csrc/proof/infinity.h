/* Rules out roots far away, where plain intervals meet infinity less infinity. */
#pragma once
#include "proof/problem.h"

/* A term that is t^order times a number in `factor`, for t the size of an unknown with no bound. */
typedef struct {
    double order;
    Interval factor;
} Growth;

/* For after `contract`. `growth` has room for each term. */
int has_no_far_root(Problem *p, const Interval *box, int count, Growth *growth);
