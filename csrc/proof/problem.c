/* From a tape to the Problem of one regime. */
#include "proof/problem.h"

/* Beyond this, a whole exponent is left to pow. */
enum { LARGEST_WHOLE_POWER = 1024 };

static Interval truth(int surely, int surely_not)
{
    return surely ? ONE : surely_not ? ZERO : UNIT;
}

Interval problem_apply(const Term *term, const Interval *value)
{
    Interval a = value[term->a];
    if (is_empty(a))
        return term->op >= OP_IS && term->op <= OP_UNSET ? UNIT : NOTHING;
    switch (term->op) {
    case OP_NEG: return negated(a);
    case OP_WHOLE_POWER: return interval_whole_power(a, term->c);
    case OP_EXP: return interval_exp(a);
    case OP_LOG: return a.hi == 0 ? ENTIRE : interval_log(a);
    case OP_SIN: return interval_sin(a);
    case OP_COS: return interval_cos(a);
    case OP_TANH: return interval_tanh(a);
    case OP_FLOOR: return (Interval){floor(a.lo), floor(a.hi)};
    case OP_UNSET: return ZERO;
    case OP_IS: return truth(a.lo == term->c && a.hi == term->c, a.lo > term->c || a.hi < term->c);
    case OP_PICK: return picked(term, value) < 0 ? hull(value[term->b], value[term->c]) : value[picked(term, value)];
    }
    Interval b = value[term->b];
    if (is_empty(b))
        return term->op == OP_LESS || term->op == OP_AT_MOST ? UNIT : NOTHING;
    switch (term->op) {
    case OP_ADD: return plus(a, b);
    case OP_MUL: return times(a, b);
    case OP_DIV: return over(a, b);
    case OP_POW: return interval_pow(a, b);
    case OP_LESS: return truth(a.hi < b.lo, a.lo >= b.hi);
    case OP_AT_MOST: return truth(a.hi <= b.lo, a.lo > b.hi);
    }
    return is_empty(value[term->c]) ? NOTHING : interval_monod(a, b, value[term->c]);
}

/* As the compiled model has it. A switch on parameters alone takes its branch by these numbers. */
static double number_of(const Term *term, const double *number)
{
    double a = number[term->a], b = operand_count(term->op) > 1 ? number[term->b] : 0;
    switch (term->op) {
    case OP_ADD: return a + b;
    case OP_NEG: return -a;
    case OP_MUL: return a * b;
    case OP_DIV: return a / b;
    case OP_MONOD: return a / (b * a + number[term->c]);
    case OP_POW: return pow(a, b);
    case OP_WHOLE_POWER: return pow(a, term->c);
    case OP_EXP: return exp(a);
    case OP_LOG: return log(a);
    case OP_SIN: return sin(a);
    case OP_COS: return cos(a);
    case OP_TANH: return tanh(a);
    case OP_FLOOR: return floor(a);
    case OP_UNSET: return IS_NAN(a);
    case OP_IS: return a == term->c;
    case OP_LESS: return a < b;
    default: return a <= b;
    }
}

typedef struct {
    Problem *p;
    double *number;
    int *term_at, cost_count;
} Folding;

static int append(Folding *f, Term term, double number)
{
    int at = f->p->count++;
    term.need = ENTIRE;
    f->p->terms[at] = term;
    f->p->value[at] = term.fixed;
    f->number[at] = number;
    return at;
}

static int constant(Folding *f, Interval value, double number)
{
    return append(f, (Term){.op = OP_CONSTANT, .fixed = value}, number);
}

static int is_constant(const Folding *f, int at)
{
    return f->p->terms[at].op == OP_CONSTANT;
}

static int is_exactly(const Folding *f, int at, double value)
{
    return is_constant(f, at) && f->p->value[at].lo == value && f->p->value[at].hi == value;
}

static double fixed_mode(const Folding *f, int op, const int *costs, int count)
{
    int best = 0;
    if (op == OP_MODE_FLOOR)
        return floor(f->number[costs[0]]);
    for (int k = 1; k < count; k++)
        if (f->number[costs[k]] < f->number[costs[best]] ||
            (op == OP_MODE_AT_MOST && f->number[costs[k]] == f->number[costs[best]]))
            best = k;
    return best;
}

static int fold_mode(Folding *f, Term mode)
{
    Problem *p = f->p;
    int input = mode.a, *costs = p->costs + f->cost_count, varies = 0;
    double pin = p->job->values[input];
    for (int k = 0; k < mode.c; k++)
        varies |= !is_constant(f, costs[k] = f->term_at[p->job->costs[mode.b + k]]);
    if (!varies) {
        double own = fixed_mode(f, mode.op, costs, mode.c);
        p->impossible |= !IS_NAN(pin) && pin != own;
        return constant(f, exactly(own), own);
    }
    mode.b = f->cost_count;
    f->cost_count += mode.c;
    if (IS_NAN(pin))
        return append(f, mode, NAN);
    mode.a = -1;
    mode.fixed = exactly(pin);
    mode.required = 1;
    append(f, mode, NAN);
    return constant(f, mode.fixed, pin);
}

/* What an absent species multiplies is gone, whether or not it is defined. Returns -1 if there is no short cut. */
static int short_cut(Folding *f, const Term *term)
{
    int op = term->op, a = term->a, b = term->b;
    if (op == OP_PICK && is_constant(f, a))
        return f->number[a] == 0 ? b : term->c;
    if (op == OP_UNSET && !is_constant(f, a))
        return constant(f, ZERO, 0);
    int is_product = op == OP_MUL || op == OP_DIV || op == OP_MONOD;
    if ((is_product && is_exactly(f, a, 0)) || (op == OP_MUL && is_exactly(f, b, 0))) {
        double zero = number_of(term, f->number); /* it keeps its sign, for what is divided by it */
        return constant(f, ZERO, zero == 0 ? zero : 0);
    }
    if ((op == OP_MUL && is_exactly(f, a, 1)) || (op == OP_ADD && is_exactly(f, a, 0)))
        return b;
    return (op == OP_ADD && is_exactly(f, b, 0)) || ((op == OP_MUL || op == OP_DIV) && is_exactly(f, b, 1)) ? a : -1;
}

static int fold(Folding *f, const int *row)
{
    const Proof *job = f->p->job;
    Term term = {.op = row[0], .a = row[1], .b = row[2], .c = row[3]};
    if (is_mode(term.op))
        return fold_mode(f, term);
    if (term.op == OP_INPUT) {
        for (int j = 0; job->kinds[term.a] != INPUT_FIXED; j++)
            if (f->p->input_of[j] == term.a)
                return j;
        return constant(f, (Interval){job->low[term.a], job->high[term.a]}, job->values[term.a]);
    }
    int *operands[] = {&term.a, &term.b, &term.c}, varies = 0;
    for (int k = 0; k < operand_count(term.op); k++)
        varies |= !is_constant(f, *operands[k] = f->term_at[*operands[k]]);
    int same = short_cut(f, &term);
    if (same >= 0)
        return same;
    /* A `rest` quota is infinite where its species is absent, and that decides which branch of a minimum holds. */
    if (term.op == OP_DIV && is_exactly(f, term.b, 0)) {
        Interval huge = {DBL_MAX, INFINITY};
        term.op = OP_MUL;
        term.b = constant(f, signbit(f->number[term.b]) ? negated(huge) : huge, 1 / f->number[term.b]);
    }
    if (term.op == OP_POW && fabs(f->number[term.b]) <= LARGEST_WHOLE_POWER && fmod(f->number[term.b], 1) == 0)
        term = (Term){.op = OP_WHOLE_POWER, .a = term.a, .c = (int)f->number[term.b]};
    if (varies)
        return append(f, term, NAN);
    double number = number_of(&term, f->number);
    int is_discrete = term.op >= OP_IS && term.op <= OP_FLOOR;
    return constant(f, is_discrete ? exactly(number) : problem_apply(&term, f->p->value), number);
}

static void require(Folding *f, const int *rows, int count, Interval need, int in_equations)
{
    for (int k = 0; k < count; k++) {
        Term *term = &f->p->terms[f->term_at[rows[k]]];
        term->need = meet(term->need, need);
        term->required = 1;
        term->in_equations |= (char)in_equations;
    }
}

/* Marks as active all that the required terms are made of, and returns how far they reach. */
static int mark_used(Problem *p)
{
    int end = p->unknowns;
    for (int at = p->count - 1; at >= 0; at--) {
        const Term *term = &p->terms[at];
        if (!(p->active[at] |= term->required))
            continue;
        end = at < end ? end : at + 1;
        for (int k = 0; k < operand_count(term->op); k++) {
            p->active[operand(term, k)] = 1;
            p->terms[operand(term, k)].in_equations |= term->in_equations;
        }
        for (int k = 0; is_mode(term->op) && k < term->c; k++)
            p->active[p->costs[term->b + k]] = 1;
    }
    return end;
}

static void drop_unused(Problem *p, int *moved)
{
    int kept = 0, essential = p->essential;
    for (int at = 0; at < p->count; at++) {
        Term term = p->terms[at];
        if (at < p->unknowns)
            p->term_of[at] = p->active[at] ? at : -1;
        else if (!p->active[at])
            continue;
        int *operands[] = {&term.a, &term.b, &term.c};
        for (int k = 0; k < operand_count(term.op); k++)
            *operands[k] = moved[*operands[k]];
        for (int k = 0; is_mode(term.op) && k < term.c; k++)
            p->costs[term.b + k] = moved[p->costs[term.b + k]];
        if (is_mode(term.op) && term.a >= 0) {
            p->term_of[term.a = p->box_size++] = kept;
            p->domain[term.a] = term.op == OP_MODE_FLOOR ? ENTIRE : (Interval){0, term.c - 1};
        }
        p->terms[moved[at] = kept++] = term;
        p->essential = at < essential ? kept : p->essential;
    }
    p->count = kept;
    for (int i = 0; i < p->equation_count; i++)
        p->equations[i] = moved[p->equations[i]];
}

static void fold_all(Folding *f)
{
    Problem *p = f->p;
    const Proof *job = p->job;
    for (int input = 0; input < job->input_count; input++) {
        if (job->kinds[input] == INPUT_FIXED)
            continue;
        p->input_of[p->unknowns] = input;
        p->domain[p->unknowns] = (Interval){job->low[input], job->high[input]};
        append(f, (Term){.op = OP_UNKNOWN, .a = p->unknowns++}, NAN);
    }
    p->box_size = p->unknowns;
    for (int row = 0; row < job->length; row++) {
        int at = f->term_at[row] = fold(f, job->tape + 4 * row);
        if (job->folded) {
            job->folded[2 * row] = f->number[at];
            job->folded[2 * row + 1] = is_constant(f, at) ? p->value[at].hi - p->value[at].lo : NAN;
        }
    }
    for (int i = 0; i < job->equation_count; i++)
        p->equations[p->equation_count++] = f->term_at[job->equations[i]];
    require(f, job->equations, job->equation_count, ZERO, 1);
    require(f, job->margins, job->margin_count, NOT_NEGATIVE, 0);
    p->essential = mark_used(p);
    require(f, job->implied, job->implied_count, ZERO, 0);
    mark_used(p);
    drop_unused(p, f->term_at);
}

int problem_create(Problem *p, const Proof *job)
{
    /* A row becomes at most two terms. */
    size_t most = (size_t)(2 * job->length + job->input_count + 1), inputs = (size_t)job->input_count + 1;
    *p = (Problem){.job = job, .work = job->length};
    p->terms = malloc(most * sizeof(Term));
    p->value = malloc((most + inputs) * sizeof(Interval));
    p->active = calloc(most, 1);
    p->costs = malloc(((size_t)(job->cost_count + job->equation_count) + 2 * inputs) * sizeof(int));
    Folding folding = {p, malloc(most * sizeof(double)), malloc(most * sizeof(int)), 0};
    int ready = p->terms && p->value && p->active && p->costs && folding.number && folding.term_at;
    if (ready) {
        p->domain = p->value + most;
        p->equations = p->costs + job->cost_count;
        p->input_of = p->equations + job->equation_count;
        p->term_of = p->input_of + inputs;
        fold_all(&folding);
    }
    free(folding.number);
    free(folding.term_at);
    return ready;
}

void problem_free(Problem *p)
{
    free(p->terms);
    free(p->value);
    free(p->active);
    free(p->costs);
}
