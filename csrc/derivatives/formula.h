/* Runs a Formula. */
#pragma once
#include "derivatives/instructions.h"

/* Runs the rows from `first` up to `end`. */
void formula_interpret(const Formula *formula, int first, int end, const Operands *at);
