#include "integrate/stiff_matrix.h"
#include "model/field_jacobian.h"

/* Rough counts of operations: of a stage, for each state and each entry of the Jacobian; of gathering the matrix, for
 * each entry; and of a small model's step, for each state and constant. */
static const double STAGE_PER_STATE = 8, STAGE_PER_ENTRY = 1, MATRIX_PER_ENTRY = 5;
static const double STEP_PER_STATE = 500, STEP_PER_CONSTANT = 20;
enum { EXPLICIT_STAGES = 12, STIFF_STAGES = 9 };
/* To plan the factors may cost as much as the explicit steps so far and this many more, or else LEAST_BUDGET. */
static const double BUDGET_STEPS = 200, LEAST_BUDGET = 1e8;
/* A solve is sound if it leaves this share of its terms, or what would move a state by this share of its tolerance. */
static const double SOUND_RESIDUAL = 1e-9, HARMLESS_RESIDUAL = 1e-3;

static double stage_work(const Run *s)
{
    return STAGE_PER_STATE * s->states + STAGE_PER_ENTRY * s->sparse->count;
}

static double sparse_step_work(const Run *s)
{
    const SparseJacobian *j = s->sparse;
    return MATRIX_PER_ENTRY * j->count + j->lu->factor_work + STIFF_STAGES * (stage_work(s) + j->lu->solve_work);
}

double step_work(const Run *s)
{
    double n = s->states;
    if (s->stiff_step && is_sparse_step(s))
        return sparse_step_work(s);
    double work = STEP_PER_STATE * n + STEP_PER_CONSTANT * s->model->constants;
    return (s->sparse ? EXPLICIT_STAGES * stage_work(s) : work) * (1 + s->field->count) + s->stiff_step * n * n * n;
}

int stiff_matrix_is_ready(Run *s)
{
    if (!is_sparse_step(s)) {
        s->choice.cost = stiff_step_cost(s->states);
        return !s->sparse || has_dense_jacobian(s->model);
    }
    double explicit = EXPLICIT_STAGES * stage_work(s), steps = (double)(s->progress.steps + s->progress.rejected);
    double budget = s->accuracy.method == STIFF ? DBL_MAX : larger((steps + BUDGET_STEPS) * explicit, LEAST_BUDGET);
    if (!jacobian_plan(s->sparse, budget))
        return 0;
    s->choice.cost = sparse_step_work(s) / explicit;
    return 1;
}

/* Linked species that are all at 0 stay there. Their columns are cleared in the others' rows, which changes no
 * solution, or an exchange of rows would seed them with round-off. */
static void isolate_absent(Run *s)
{
    int n = s->model->states, count = 0, *absent = s->swap;
    for (int i = 0; i < n; i++)
        count += absent[i] = s->kind[i] == SUPPLIED && s->y[i] == 0 && s->rate[i] == 0 && s->drift[i] == 0;
    for (int before = 0; count && count != before;) {
        before = count;
        for (int i = 0; i < n; i++)
            for (int j = 0; absent[i] && j < n; j++)
                if (!absent[j] && s->jacobian[i * (n + 1) + j] != 0) {
                    absent[i] = 0;
                    count--;
                }
    }
    for (int j = 0; count && j < n; j++)
        for (int i = 0; absent[j] && i < n; i++)
            if (!absent[i])
                s->jacobian[i * (n + 1) + j] = 0;
}

static int factor_dense(Run *s, int *is_exact)
{
    int n = s->model->states;
    field_jacobian(s->field, s->t, s->y, s->probe, s->jacobian);
    for (int i = 0; i < n; i++) {
        double *row = s->jacobian + i * (n + 1);
        int scaled = s->kind[i] == PER_CAPITA && s->form[i] == LINEAR;
        double size = scaled ? s->y[i] : 1;
        for (int j = 0; j <= n; j++) {
            int form = j < n ? s->form[j] : LINEAR, still = s->form[i] == EXTINCT || form == EXTINCT;
            row[j] = still ? 0 : -size * row[j] * (form == EXPONENTIAL ? s->y[j] : 1);
            if (!isfinite(row[j]))
                row[j] = *is_exact = 0;
        }
        row[i] += 1 / (RODAS_GAMMA * s->h) - (scaled ? s->rate[i] : 0);
        s->drift[i] = -row[n];
    }
    isolate_absent(s);
    return lu_factor(s->jacobian, n, n + 1, s->swap) > 0;
}

/* Tries the factors on the step's first slopes. */
static int solves_soundly(Run *s, const double *shift, double sigma)
{
    double *x = s->beside[0], *product = s->beside[1];
    int is_sound = 1;
    copy(x, s->k[0], s->states);
    sparse_solve(s->sparse->lu, x);
    jacobian_times(s->sparse, x, 0, product);
    EACH_STATE(i) {
        double terms = fabs(s->k[0][i]) + fabs(shift[i] * x[i]) + s->sparse->terms[i];
        double harmless = HARMLESS_RESIDUAL * sigma * (s->floor[i] + s->relative[i] * fabs(s->u[i]));
        is_sound &= fabs(s->k[0][i] - shift[i] * x[i] + product[i]) <= SOUND_RESIDUAL * terms + harmless;
    }
    return is_sound;
}

static int factor_sparse(Run *s, int *is_exact)
{
    SparseJacobian *j = s->sparse;
    double sigma = 1 / (RODAS_GAMMA * s->h), *shift = s->elasticity, *rows = s->beside[0], *columns = s->beside[1];
    s->model->entries(s->t, s->y, s->c, s->mode, s->probe, j->value);
    fill(shift, sigma, s->states);
    if (s->any_per_capita) {
        EACH_STATE(i) {
            int scaled = s->kind[i] == PER_CAPITA && s->form[i] == LINEAR;
            rows[i] = scaled || s->form[i] == EXTINCT ? s->y[i] : 1;
            columns[i] = s->form[i] == LINEAR ? 1 : s->y[i];
            shift[i] -= scaled ? s->rate[i] : 0;
        }
        jacobian_scale(j, rows, columns);
    }
    *is_exact &= !jacobian_mend(j);
    if (j->is_timed)
        jacobian_times(j, NULL, 1, s->drift);
    else
        fill(s->drift, 0, s->states);
    return jacobian_factor(j, shift, sigma / 2) || solves_soundly(s, shift, sigma);
}

int stiff_matrix_factor(Run *s, int *is_exact)
{
    return is_sparse_step(s) ? factor_sparse(s, is_exact) : factor_dense(s, is_exact);
}
