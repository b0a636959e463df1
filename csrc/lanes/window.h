/* Means and extremes in lanes, by the quadrature of integrate/summary.c, over the states and the derived values. */
#pragma once
#include "lanes/group.h"
#include "methods/lobatto.h"

#define EACH_COLUMN(column) UNROLL_IF_SMALL for (int column = 0; column < COLUMNS; column++)
#define EACH_POINT(point) UNROLL for (int point = 0; point < LOBATTO_POINTS; point++)

enum { LAST_POINT = LOBATTO_POINTS - 1 };
/* The polynomial through the samples strays beyond them by less than this share of their range. */
static const double OVERSHOOT = 0.5;
/* A peak that could gain less than this share of rtol is not looked for. */
static const double IDLE_PEAK = 0.01;
/* Steps of Newton's method towards the polynomial's peak, from the best sample. */
enum { PEAK_NEWTONS = 3 };

/* With x from -1 to 1 over a piece, these give the powers of x in the polynomial through the samples: the odd ones
 * from the differences of opposite samples, and the even ones from their sums less twice the middle one. */
static const double ODD_POWERS[3][3] = {
    {0.3125, -0.9075444712688209, 2.006969240588753},
    {-1.875, 5.036139734341988, -4.918693584294697},
    {2.0625, -4.128595263073167, 2.9117243437059446},
};
static const double EVEN_POWERS[3][3] = {
    {0.3125, -1.0931321964313954, 4.280632196431395},
    {-1.875, 6.066001902518353, -10.491001902518354},
    {2.0625, -4.972869706086958, 6.210369706086958},
};
/* Its slope at x = 1, from the samples. */
static const double END_SLOPE[LOBATTO_POINTS] = {
    0.5, -1.3173734357024345, 2.049964813076743, -3.2, 5.668985225545508, -14.201576602919816, 10.5};

/* A part of the step, in shares of it. A state is `scale` times what is stepped, and a `dip` below 0 is no more
 * than error. */
typedef struct {
    real first, width, scale[STATES], dip[STATES];
    int is_scaled;
} StepPiece;

/* For each lane, one column that may peak within the piece: which `extreme` that would be, and its samples, with the
 * sign that makes it a maximum. */
typedef struct {
    mask taken;
    real extreme, f[LOBATTO_POINTS];
} PeakSearch;

INLINE void load_window(Stepper *s, int lane, const SweepRun *run)
{
    for (int row = 0; row < SUMMARY_ROWS; row++)
        for (int column = 0; column < COLUMNS; column++)
            s->summary[row][column][lane] = run->summary[row][column];
}

INLINE void unload_window(const Stepper *s, int lane, SweepRun *run)
{
    for (int row = 0; row < SUMMARY_ROWS; row++)
        for (int column = 0; column < COLUMNS; column++)
            run->summary[row][column] = s->summary[row][column][lane];
}

/* Fills `row` at this place in the piece, and returns the lanes in which the interpolant overdraws a budget. */
INLINE mask sample(const Stepper *s, const StepPiece *piece, real place, real *row)
{
    real share = piece->first + place * piece->width, t = s->t + share * s->h;
    interpolate(s, share, row);
    EACH_STATE(i) {
        real u = row[i];
        if (STATE_KIND[i] <= SUPPLIED)
            row[i] = larger(REAL(0.0), u);
        else
            row[i] = WHEN((u < 0.0) & (u >= -piece->dip[i]), 0.0, u);
        if (STIFF_LANES && STATE_KIND[i] == PER_CAPITA && s->any_rare[i])
            row[i] = WHEN(s->rare[i], s->y[i] * EXP(WHEN(s->rare[i], u - s->shortfall[i], 0.0)), row[i]);
        if (!STIFF_LANES && STATE_KIND[i] == PER_CAPITA && piece->is_scaled)
            row[i] *= piece->scale[i];
    }
    model_values(t, row, s->c, s->mode, row + STATES);
    return is_overdrawn(s, t, row);
}

/* Where the polynomial through the samples is greatest, near the greatest of them. */
INLINE real peak_place(const real f[LOBATTO_POINTS])
{
    real best = f[0], x = REAL(-1.0), low = x, high = REAL(2 * LOBATTO_NODE[1] - 1), a[LOBATTO_POINTS];
    UNROLL
    for (int point = 1; point <= LAST_POINT; point++) {
        mask is_better = f[point] > best;
        best = larger(f[point], best);
        x = WHEN(is_better, 2 * LOBATTO_NODE[point] - 1, x);
        low = WHEN(is_better, 2 * LOBATTO_NODE[point - 1] - 1, low);
        high = WHEN(is_better, 2 * LOBATTO_NODE[point + (point < LAST_POINT)] - 1, high);
    }
    UNROLL
    for (int power = 0; power < 3; power++) {
        a[2 * power + 1] = a[2 * power + 2] = REAL(0.0);
        UNROLL
        for (int point = 0; point < 3; point++) {
            a[2 * power + 1] += ODD_POWERS[power][point] * (f[LAST_POINT - point] - f[point]);
            a[2 * power + 2] += EVEN_POWERS[power][point] * ((f[LAST_POINT - point] - f[3]) + (f[point] - f[3]));
        }
    }
    for (int newton = 0; newton < PEAK_NEWTONS; newton++) {
        real x2 = x * x;
        real rise = (3.0 * a[3] + x * (4.0 * a[4])) + x2 * (5.0 * a[5] + x * (6.0 * a[6]));
        rise = (a[1] + x * (2.0 * a[2])) + x2 * rise;
        real bend = (2.0 * a[2] + x * (6.0 * a[3])) + x2 * ((12.0 * a[4] + x * (20.0 * a[5])) + x2 * (30.0 * a[6]));
        low = WHEN(rise > 0.0, x, low);
        high = WHEN(rise > 0.0, high, x);
        real next = x - rise / bend;
        x = WHEN((next >= low) & (next <= high), next, 0.5 * (low + high));
    }
    return 0.5 + 0.5 * x;
}

/* The polynomial only says where to look. The value comes from the model itself. */
static __attribute__((noinline)) void climb_peaks(Stepper *s, const StepPiece *piece, PeakSearch *peaks)
{
    real row[COLUMNS + 1];
    give_up(s, peaks->taken & sample(s, piece, peak_place(peaks->f), row));
    real extreme = WHEN(peaks->taken, peaks->extreme, -1.0);
    EACH_COLUMN(column) {
        real *least = &s->summary[SUMMARY_LEAST][column], *greatest = &s->summary[SUMMARY_GREATEST][column];
        *least = IF_EQUAL(extreme, 2.0 * column, smaller(row[column], *least), *least);
        *greatest = IF_EQUAL(extreme, 2.0 * column + 1, larger(row[column], *greatest), *greatest);
    }
    peaks->taken = (mask){0};
}

/* A lane seldom has two peaks in one piece, so one round of climbing serves all columns. */
INLINE void note_peak(Stepper *s, const StepPiece *piece, PeakSearch *peaks, mask lanes, int extreme,
                      real rows[][COLUMNS + 1])
{
    if (ANY(lanes & peaks->taken))
        climb_peaks(s, piece, peaks);
    peaks->taken |= lanes;
    peaks->extreme = WHEN(lanes, (double)extreme, peaks->extreme);
    EACH_POINT(point)
        peaks->f[point] = WHEN(lanes, (extreme % 2 ? 1.0 : -1.0) * rows[point][extreme / 2], peaks->f[point]);
}

static __attribute__((noinline)) void value_sizes(const Stepper *s, const real *y, real *sizes)
{
    model_value_sizes(s->t, y, s->c, s->mode, sizes);
}

/* Of these lanes, those in which a derived value changes too fast for the piece. */
INLINE mask unresolved(const Stepper *s, mask lanes, real rows[][COLUMNS + 1], double allowed)
{
    real excess[VALUES + 1], sizes[VALUES + 1];
    mask rough = {0};
    for (int value = 0; value < VALUES; value++) {
        int column = STATES + value;
        real odd = REAL(0.0), even = odd;
        real size = larger(-s->summary[SUMMARY_LEAST][column], s->summary[SUMMARY_GREATEST][column]);
        EACH_POINT(point) {
            odd += LOBATTO_FIFTH[point] * rows[point][column];
            even += LOBATTO_SIXTH[point] * rows[point][column];
            size = larger(FABS(rows[point][column]), size);
        }
        excess[value] = FABS(odd) + FABS(even) - allowed * size;
        rough |= lanes & (excess[value] > 0.0);
    }
    if (!ANY(rough))
        return rough;
    value_sizes(s, rows[0], sizes);
    rough = (mask){0};
    for (int value = 0; value < VALUES; value++)
        rough |= lanes & (excess[value] > 0.0) & (excess[value] > VALUE_NOISE * sizes[value]);
    return rough;
}

INLINE void add_piece(Stepper *s, const StepPiece *piece, mask lanes, real rows[][COLUMNS + 1], double rtol)
{
    /* The extremes that may lie between samples, and in which lanes. They are listed, as branches would be erratic. */
    int listed[2 * COLUMNS + 1], count = 0;
    mask hidden[2 * COLUMNS + 1];
    for (int column = 0; column < COLUMNS; column++) {
        real first = rows[0][column], last = rows[LAST_POINT][column], low = first, high = first;
        real mean = REAL(0.0), leaving = mean, entering = mean;
        EACH_POINT(point) {
            real f = rows[point][column];
            mean += LOBATTO_WEIGHT[point] * f;
            leaving += END_SLOPE[point] * f;
            entering -= END_SLOPE[LAST_POINT - point] * f;
            low = smaller(f, low);
            high = larger(f, high);
        }
        real *sum = &s->summary[SUMMARY_INTEGRAL][column], *least = &s->summary[SUMMARY_LEAST][column];
        real *greatest = &s->summary[SUMMARY_GREATEST][column], reach = OVERSHOOT * (high - low);
        *sum = WHEN(lanes, *sum + piece->width * s->h * mean, *sum);
        *least = WHEN(lanes, smaller(low, *least), *least);
        *greatest = WHEN(lanes, larger(high, *greatest), *greatest);
        /* There is no peak where the best sample is an end, and the column still heads outwards there. */
        mask moves = lanes & (reach > IDLE_PEAK * rtol * FABS(mean));
        mask sinks = moves & (low - reach < *least), rises = moves & (high + reach > *greatest);
        sinks &= ~(((low == first) & (entering >= 0.0)) | ((low == last) & (leaving <= 0.0)));
        rises &= ~(((high == first) & (entering <= 0.0)) | ((high == last) & (leaving >= 0.0)));
        UNROLL
        for (int side = 0; side < 2; side++) {
            hidden[count] = side ? rises : sinks;
            listed[count] = 2 * column + side;
            count += ANY(side ? rises : sinks);
        }
    }
    PeakSearch peaks = {0};
    for (int at = 0; at < count; at++)
        note_peak(s, piece, &peaks, hidden[at], listed[at], rows);
    if (count)
        climb_peaks(s, piece, &peaks);
}

/* Takes in the step of these lanes, up to the share `end` of it. */
OUT_OF_LINE void add_to_window(Stepper *s, mask lanes, real end, const Sweep *job)
{
    StepPiece piece = {.first = REAL(0.0), .width = end};
    double rtol = job->accuracy.rtol, allowed = sqrt(rtol);
    EACH_STATE(i) {
        real tolerance = s->floor[i] + s->relative[i] * larger(s->u[i], s->next[i]);
        piece.dip[i] = WHEN((s->u[i] >= 0.0) & (s->next[i] >= 0.0), tolerance, 0.0);
        piece.scale[i] = REAL(1.0);
        if (!STIFF_LANES && STATE_KIND[i] == PER_CAPITA && ANY(s->shortfall[i] != 0.0)) {
            piece.scale[i] = EXP(-s->shortfall[i]);
            piece.is_scaled = 1;
        }
    }
    while (ANY(lanes)) {
        real rows[LOBATTO_POINTS][COLUMNS + 1];
        mask overdrawn = {0};
        for (int point = 0; point < LOBATTO_POINTS; point++)
            overdrawn |= sample(s, &piece, REAL(LOBATTO_NODE[point]), rows[point]);
        give_up(s, lanes & overdrawn);
        mask rough = unresolved(s, lanes & (piece.width > NARROWEST_PIECE), rows, allowed), added = lanes & ~rough;
        add_piece(s, &piece, added, rows, rtol);
        lanes &= ~(added & (piece.width >= end - piece.first));
        piece.first = WHEN(added, piece.first + piece.width, piece.first);
        piece.width = WHEN(added, smaller(2.0 * piece.width, end - piece.first), 0.5 * piece.width);
    }
}
