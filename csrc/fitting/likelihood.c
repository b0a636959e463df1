/* The likelihood of observations, given the runs that predict them. */
#include "common.h"

static const double ROOT_TAU = 2.5066282746310002;
/* A model's value counts as at least this where it must be above 0, so that a far start still has a likelihood. */
static const double LEAST = 1e-300;
/* Beyond this many standard deviations erfc would underflow, and its series takes over. */
static const double FAR_TAIL = 30;
enum { MOST_NEWTON_STEPS = 40 };

/* An observation's nll, with its slope and Gauss-Newton weight by the model's value on the errors' scale. */
typedef struct {
    double nll, slope, weight;
} Term;

/* Of an observation below a limit, when the model is z standard deviations above that. */
static Term censored(double z)
{
    double inverse = 1 / (z * z), chance = 0.5 * erfc(z / sqrt(2));
    double hazard = z > FAR_TAIL ? z / (1 - inverse * (1 - 3 * inverse * (1 - 5 * inverse)))
                                 : exp(-0.5 * z * z) / (ROOT_TAU * chance);
    double nll = z > FAR_TAIL ? 0.5 * z * z + log(ROOT_TAU * hazard) : -log(chance);
    return (Term){nll, hazard, z > FAR_TAIL ? 1 - inverse : hazard * (hazard - z)};
}

/* 1 / sd at its most likely. With censored data that takes Newton's method, on what is then a convex function. */
static double likeliest_sharpness(const Observed *series, const double *gaps)
{
    double seen = 0, squares = 0, above = 0, most = 1 / series->least_sd;
    for (int i = 0; i < series->count; i++) {
        seen += !series->is_below[i];
        if (!series->is_below[i])
            squares += gaps[i] * gaps[i];
        else if (gaps[i] > 0)
            above += gaps[i] * gaps[i];
    }
    double sharpness = fmin(sqrt(seen / (squares + above)), most);
    for (int step = 0; seen < series->count && step < MOST_NEWTON_STEPS; step++) {
        double first = squares * sharpness - seen / sharpness, second = squares + seen / (sharpness * sharpness);
        for (int i = 0; i < series->count; i++)
            if (series->is_below[i]) {
                Term term = censored(gaps[i] * sharpness);
                first += term.slope * gaps[i];
                second += term.weight * gaps[i] * gaps[i];
            }
        double before = sharpness;
        sharpness = fmin(fmax(sharpness - first / second, 0.2 * sharpness), most);
        if (!(fabs(sharpness - before) > 1e-8 * sharpness))
            break;
    }
    return sharpness;
}

static Term term_of(const Observed *series, int i, double value, double gap, double sharpness, double log_sharpness)
{
    if (series->errors == POISSON) {
        /* A count far above its mean would have no weight, and its step no limit. */
        double count = series->data[i], mean = fmax(value, LEAST);
        return (Term){mean - count * gap, mean - count, fmax(mean, 0.1 * count)};
    }
    double z = gap * sharpness;
    Term term = series->is_below[i] ? censored(z) : (Term){0.5 * z * z - log_sharpness, z, 1};
    return (Term){term.nll, term.slope * sharpness, term.weight * sharpness * sharpness};
}

typedef struct {
    const Evidence *evidence;
    const double *const *values, *const *changes;
    long long point;
    const double *stretch;
    double *gaps, *slopes, *gradient, *curvature;
} Scoring;

static long long place_of(const Scoring *s, const Observed *series, int i)
{
    return s->point * s->evidence->cells[series->experiment[i]] + series->cell[i];
}

/* Fills the lower triangle of the curvature. */
static void add_derivatives(const Scoring *s, const Observed *series, int i, double stretch, Term term)
{
    int experiment = series->experiment[i], size = s->evidence->unknowns, count = s->evidence->directions[experiment];
    const int *unknown = s->evidence->unknown + experiment * size;
    const double *change = s->changes[experiment] + place_of(s, series, i) * count;
    for (int a = 0; a < count; a++) {
        double slope = s->slopes[a] = change[a] * stretch * s->stretch[unknown[a]];
        s->gradient[unknown[a]] += term.slope * slope;
        for (int b = 0; b <= a; b++)
            s->curvature[unknown[a] * size + unknown[b]] += term.weight * slope * s->slopes[b];
    }
}

/* Returns the series' nll. `sd` is NaN if it is to be found. */
static double score_series(const Scoring *s, const Observed *series, double *sd)
{
    int is_plain = series->errors == NORMAL, is_count = series->errors == POISSON;
    for (int i = 0; i < series->count; i++) {
        double value = s->values[series->experiment[i]][place_of(s, series, i)];
        if (!isfinite(value))
            return INFINITY;
        s->gaps[i] = (is_plain ? value : log(fmax(value, LEAST))) - (is_count ? 0 : series->data[i]);
    }
    double sharpness = is_count ? NAN : isnan(*sd) ? likeliest_sharpness(series, s->gaps) : 1 / *sd;
    double nll = series->constant, log_sharpness = log(sharpness);
    for (int i = 0; i < series->count; i++) {
        double value = s->values[series->experiment[i]][place_of(s, series, i)];
        Term term = term_of(series, i, value, s->gaps[i], sharpness, log_sharpness);
        nll += term.nll;
        if (s->changes && (is_plain || value > LEAST))
            add_derivatives(s, series, i, is_plain ? 1 : 1 / value, term);
    }
    *sd = 1 / sharpness;
    return nll;
}

EXPORT int stoichc_score(const Evidence *evidence, long long points, const double *const *values,
                         const double *const *changes, const double *stretch, const double *sd, double *out)
{
    int size = changes ? evidence->unknowns : 0, count = evidence->series_count, longest = 0;
    for (int k = 0; k < count; k++)
        longest = evidence->series[k].count > longest ? evidence->series[k].count : longest;
    double *work = malloc((longest + size + 1) * sizeof *work);
    if (!work)
        return NO_MEMORY;
    for (long long point = 0; point < points; point++, out += 1 + count + size * (size + 1)) {
        double *sds = out + 1, *gradient = sds + count, *curvature = gradient + size, nll = 0, trace = 0;
        const double *own = changes ? stretch + point * size : NULL;
        Scoring s = {evidence, values, changes, point, own, work, work + longest, gradient, curvature};
        memset(gradient, 0, size * (size + 1) * sizeof *gradient);
        for (int k = 0; k < count; k++) {
            sds[k] = sd ? sd[point * count + k] : NAN;
            nll += score_series(&s, evidence->series + k, sds + k);
        }
        for (int a = 0; a < size; a++) {
            trace += curvature[a * size + a] + gradient[a];
            for (int b = 0; b < a; b++)
                curvature[b * size + a] = curvature[a * size + b];
        }
        out[0] = isfinite(nll + trace) ? nll : INFINITY;
        if (!isfinite(out[0]))
            memset(gradient, 0, size * (size + 1) * sizeof *gradient);
    }
    free(work);
    return DONE;
}
