/* The instructions of a Formula. derivatives/formula.c runs them one by one, and generated code strings them together.
 * A plain operand is one number, and a wide one has a lane for each direction. */
#pragma once
#include "width.h"

struct Operands {
    double t;
    const double *y, *m, *given, *tables, *numbers;
    /* The directions. */
    const Lanes *dy, *dgiven, *dt;
    /* For a bend: how t, y and dy move. */
    double vt;
    const double *v;
    const Lanes *dv;
    /* The registers, and the results. */
    double *plain, *values;
    Lanes *wide, *changes;
};

/* It is 0 where the change is, however steep the slope. */
INLINE Lanes times(double slope, Lanes change)
{
    return (Lanes)((LaneMask)(slope * change) & (change != 0.0));
}

#define DO_CONST(i) at->numbers[i]
#define DO_GIVEN(i) at->given[i]
#define DO_STATE(i) at->y[i]
#define DO_TIME(i) at->t
#define DO_MODE(i) at->m[i]
#define DO_VSTATE(i) at->v[i]
#define DO_VTIME(i) at->vt
#define DO_ADD(a, b) (a + b)
#define DO_SUB(a, b) (a - b)
#define DO_NEG(a) (-a)
#define DO_MUL(a, b) (a * b)
#define DO_TIMES(a, b) (b == 0 ? 0 : a * b)
#define DO_DIV(a, b) (a / b)
#define DO_POW pow
#define DO_EXP exp
#define DO_LOG log
#define DO_LOG10 log10
#define DO_SQRT sqrt
#define DO_SIN sin
#define DO_COS cos
#define DO_TAN tan
#define DO_TANH tanh
#define DO_SIZE fabs
#define DO_ROUND_DOWN floor
#define DO_PICK(selector, if_zero, otherwise) (selector == 0 ? if_zero : otherwise)
#define DO_IS(a, i) (a == i)
#define DO_LESS(a, b) (a < b)
#define DO_AT_MOST(a, b) (a <= b)
#define DO_BEATS(a, b) ((a < b) | (a != a))
#define DO_UNSET(a) (a != a)
#define DO_ROW(t, first, rows) table_row((const double(*)[4])(at->tables + first), rows, t)
#define DO_CELL(row, first) at->tables[first + 4 * (int)row]
#define DO_ZERO() (Lanes){0}
#define DO_DGIVEN(i) at->dgiven[i]
#define DO_DSTATE(i) at->dy[i]
#define DO_DTIME(i) *at->dt
#define DO_DVSTATE(i) at->dv[i]
#define DO_WIDE_ADD DO_ADD
#define DO_WIDE_SUB DO_SUB
#define DO_WIDE_NEG DO_NEG
#define DO_WIDE_MUL DO_MUL
#define DO_WIDE_TIMES times
#define DO_WIDE_PICK DO_PICK
#define DO_PUT_VALUE(a, i) at->values[i] = a
#define DO_PUT_CHANGE(a, i) at->changes[i] = a
