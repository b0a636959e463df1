#include "derivatives/formula.h"

/* Each operation, in the order of OPERATIONS in compiler/variations/instructions.py: where its result goes, and what
 * it reads. A, B and C are plain registers, WIDE_A and so on wide ones, and a, b and c mere numbers. */
#define EACH_OPERATION(X)                                                                                              \
    X(CONST, PLAIN_TO, a) X(GIVEN, PLAIN_TO, a) X(STATE, PLAIN_TO, a) X(TIME, PLAIN_TO, a) X(MODE, PLAIN_TO, a)        \
    X(VSTATE, PLAIN_TO, a) X(VTIME, PLAIN_TO, a) X(ADD, PLAIN_TO, A, B) X(SUB, PLAIN_TO, A, B) X(NEG, PLAIN_TO, A)     \
    X(MUL, PLAIN_TO, A, B) X(TIMES, PLAIN_TO, A, B) X(DIV, PLAIN_TO, A, B) X(POW, PLAIN_TO, A, B) X(EXP, PLAIN_TO, A)  \
    X(LOG, PLAIN_TO, A) X(LOG10, PLAIN_TO, A) X(SQRT, PLAIN_TO, A) X(SIN, PLAIN_TO, A) X(COS, PLAIN_TO, A)             \
    X(TAN, PLAIN_TO, A) X(TANH, PLAIN_TO, A) X(SIZE, PLAIN_TO, A) X(ROUND_DOWN, PLAIN_TO, A)                           \
    X(PICK, PLAIN_TO, A, B, C) X(IS, PLAIN_TO, A, b) X(LESS, PLAIN_TO, A, B) X(AT_MOST, PLAIN_TO, A, B)                \
    X(BEATS, PLAIN_TO, A, B) X(UNSET, PLAIN_TO, A) X(ROW, PLAIN_TO, A, b, c) X(CELL, PLAIN_TO, A, b)                   \
    X(ZERO, WIDE_TO, ) X(DGIVEN, WIDE_TO, a) X(DSTATE, WIDE_TO, a) X(DTIME, WIDE_TO, a) X(DVSTATE, WIDE_TO, a)         \
    X(WIDE_ADD, WIDE_TO, WIDE_A, WIDE_B) X(WIDE_SUB, WIDE_TO, WIDE_A, WIDE_B) X(WIDE_NEG, WIDE_TO, WIDE_A)             \
    X(WIDE_MUL, WIDE_TO, A, WIDE_B) X(WIDE_TIMES, WIDE_TO, A, WIDE_B) X(WIDE_PICK, WIDE_TO, A, WIDE_B, WIDE_C)         \
    X(PUT_VALUE, , A, b) X(PUT_CHANGE, , WIDE_A, b)

#define CODE(name, ...) RUN_##name,
enum { EACH_OPERATION(CODE) };

#define PLAIN_TO plain[row[1]] =
#define WIDE_TO wide[row[1]] =
#define A plain[a]
#define B plain[b]
#define C plain[c]
#define WIDE_A wide[a]
#define WIDE_B wide[b]
#define WIDE_C wide[c]
#define CASE(name, result, ...)                                                                                        \
    case RUN_##name:                                                                                                   \
        result DO_##name(__VA_ARGS__);                                                                                 \
        break;

enum { ROW_LENGTH = 5 };

void formula_interpret(const Formula *formula, int first, int end, const Operands *at)
{
    double *plain = at->plain;
    Lanes *wide = at->wide;
    const int *stop = formula->rows + ROW_LENGTH * end;
    for (const int *row = formula->rows + ROW_LENGTH * first; row < stop; row += ROW_LENGTH) {
        int a = row[2], b = row[3], c = row[4];
        switch (row[0]) {
            EACH_OPERATION(CASE)
        }
    }
}
