/* proof/: shows that a box holds no root, or exactly the roots listed. docs/methods.md has the argument.
 *
 * A Problem is a Proof's tape with all that is fixed worked out, and all that is unused left out. A box has an
 * interval for each unknown, and then one for each mode that is not pinned.
 */
#pragma once
#include "proof/functions.h"

/* Operations that only a Problem has. An unknown's `a` is its place in the box, and a whole power's `c` its exponent.
 * A mode's `a` is its place too, or -1 if it is pinned. */
enum { OP_CONSTANT = OP_MODE_FLOOR + 1, OP_UNKNOWN, OP_WHOLE_POWER };

typedef struct {
    int op, a, b, c;
    /* A constant's value, or a mode's pin. */
    Interval fixed;
    /* Where it must lie, if it is `required`. */
    Interval need;
    char required, in_equations;
} Term;

typedef struct {
    /* The terms from `essential` on serve only the implied equations. */
    int count, essential, unknowns, box_size, equation_count;
    Term *terms;
    int *costs, *equations;
    /* By place in the box: its input, its term or -1, and the box to search. */
    int *input_of, *term_of;
    Interval *domain;
    /* By term: its value, and whether every root needs it to be defined. */
    Interval *value;
    char *active;
    const Proof *job;
    /* Whether a pin contradicts the parameters, so that there is nothing to search. */
    int impossible;
    /* Terms evaluated so far, or their like in other arithmetic. */
    double work;
} Problem;

/* Returns 0 if there is no memory. Release it with problem_free either way. */
int problem_create(Problem *problem, const Proof *job);
void problem_free(Problem *problem);
/* The value of a term that is neither a leaf nor a mode. */
Interval problem_apply(const Term *term, const Interval *value);

INLINE int is_mode(int op)
{
    return op >= OP_MODE_LEAST && op <= OP_MODE_FLOOR;
}

INLINE int operand_count(int op)
{
    if (op == OP_MONOD || op == OP_PICK)
        return 3;
    if (op == OP_ADD || op == OP_MUL || op == OP_DIV || op == OP_POW || op == OP_LESS || op == OP_AT_MOST)
        return 2;
    return op == OP_INPUT || op == OP_CONSTANT || op == OP_UNKNOWN || is_mode(op) ? 0 : 1;
}

INLINE int operand(const Term *term, int which)
{
    return which == 0 ? term->a : which == 1 ? term->b : term->c;
}

/* The branch of a pick that its selector leaves, or -1 for either. */
INLINE int picked(const Term *pick, const Interval *value)
{
    return is_zero(value[pick->a]) ? pick->b : has_zero(value[pick->a]) ? -1 : pick->c;
}

INLINE int must_not_vanish(const Problem *problem, int unknown)
{
    return problem->job->kinds[problem->input_of[unknown]] == INPUT_NOT_ZERO;
}
