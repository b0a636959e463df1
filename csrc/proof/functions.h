/* The language's functions on intervals. Each holds every value that the function takes where it is defined. */
#pragma once
#include "proof/interval.h"

Interval interval_exp(Interval x);
Interval interval_log(Interval x);
Interval interval_tanh(Interval x);
Interval interval_atanh(Interval x);
Interval interval_sin(Interval x);
Interval interval_cos(Interval x);
Interval interval_pow(Interval x, Interval exponent);
Interval interval_whole_power(Interval x, int exponent);
/* x / (k x + r), with x counted once where all three are 0 or more. */
Interval interval_monod(Interval x, Interval k, Interval r);
