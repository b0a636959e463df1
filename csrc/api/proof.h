/* Proofs (proof/). */

/* A tape has a row (op, a, b, c) for each term, with its operands in earlier rows. An input's `a` is its number.
 * MONOD is a / (b a + c); PICK is b where a is 0, else c; IS says whether a is the number c. A mode has the input
 * that may pin it in `a`, and c rows listed from costs[b] on: it is the place of the least, or the floor of the one. */
enum { OP_INPUT, OP_ADD, OP_NEG, OP_MUL, OP_DIV, OP_MONOD, OP_POW, OP_EXP, OP_LOG, OP_SIN, OP_COS, OP_TANH, OP_PICK,
       OP_IS, OP_LESS, OP_AT_MOST, OP_UNSET, OP_FLOOR, OP_MODE_LEAST, OP_MODE_LESS, OP_MODE_AT_MOST, OP_MODE_FLOOR };
enum { INPUT_FIXED, INPUT_UNKNOWN, INPUT_NOT_ZERO };
/* A root is INSIDE, with a flag for each edge that it cannot be told from. */
enum { UNDECIDED, INSIDE = 1, ON_BOUND = 2, ON_KINK = 4, ON_JUMP = 8, VANISHING = 16 };

typedef struct {
    int length, cost_count;
    const int *tape, *costs;
    /* Each input lies from low to high. A fixed one has a value too: NaN for a mode that is not pinned. */
    int input_count;
    const int *kinds;
    const double *low, *high, *values;
    /* Rows of the tape. Equations and the implied ones are 0 at a root, and margins are 0 or more. */
    int equation_count, implied_count, margin_count;
    const int *equations, *implied, *margins;
    /* -1, or an unknown input along which the roots are curves. An arc that meets an edge is let go once it spans
     * less than resolution * |that input| + finest. */
    int along;
    double resolution, finest;
    /* In terms evaluated. The second holds, if it is greater, while no box reaches to infinity. */
    double budget, bounded_budget;
    /* Out, if not NULL: for each row of the tape, its value and its interval's width, or NaN where it varies. */
    double *folded;
    /* Out: a row for each root, arc or undecided box: its status, an arc's held unknown, and then the unknowns'
     * lower ends, their upper ends, and a point. stoichc_release frees it. */
    double *found, work;
    long long found_count, next, finished;
    int status, exhausted, cancelled;
} Proof;

void stoichc_prove(Proof *job);
void stoichc_release(Proof *job);
/* The two ends of each equation's interval over the inputs. */
int stoichc_enclose(const Proof *job, double *ends);
