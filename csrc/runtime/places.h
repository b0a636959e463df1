/* For generated code that loops over places, with a place in each lane. It defines PLACES first.
 * An array has a value for each place. One by link has such a row for each target, with a value for each source. */
#pragma once
#include "runtime/triplets.h"
#include "vector.h"

#define EACH_VECTOR(i) for (int i = 0; i < PLACES; i += LANES)
#define EACH_TARGET(to) for (int to = 0; to < PLACES; to++)

/* A model's functions cannot report a failure, and what they ask for is a fraction of what their caller holds. */
OUT_OF_LINE double *scratch(size_t count)
{
    double *work = malloc(count * sizeof(double));
    if (!work)
        abort();
    return work;
}

INLINE int within_places(int place)
{
    return place < 0 ? 0 : place < PLACES ? place : PLACES - 1;
}

OUT_OF_LINE real load_at_an_end(const double *array, int i)
{
    real values = {0};
    for (int lane = 0; lane < LANES; lane++)
        values[lane] = array[within_places(i + lane)];
    return values;
}

/* From place i on. The nearest place stands for one that is past an end. */
INLINE real load(const double *array, int i)
{
    real values;
    if (__builtin_expect(PLACES < LANES || (unsigned)i > (unsigned)(PLACES - LANES), 0))
        return load_at_an_end(array, i);
    memcpy(&values, array + i, sizeof values);
    return values;
}

OUT_OF_LINE void store_at_an_end(double *array, int at, int count, real values)
{
    for (int lane = 0; lane < LANES; lane++)
        if (at + lane >= 0 && at + lane < count)
            array[at + lane] = values[lane];
}

/* Keeps only `count` places from `first` on, and that one at the array's start. */
INLINE void store_some(double *array, int i, int first, int count, real values)
{
    if (__builtin_expect(i < first || i - first + LANES > count, 0))
        store_at_an_end(array, i - first, count, values);
    else
        memcpy(array + (i - first), &values, sizeof values);
}

INLINE void store(double *array, int i, real values)
{
    store_some(array, i, 0, PLACES, values);
}

INLINE real numbers_from(int i)
{
    real numbers = {0};
    for (int lane = 0; lane < LANES; lane++)
        numbers[lane] = within_places(i + lane);
    return numbers;
}

/* Takes `count` values, `step` apart within a row of places, from rows that are `jump` apart. */
OUT_OF_LINE void copy_evenly(double *to, const double *from, int step, int jump, int count)
{
    for (int at = 0; at < count; at++)
        to[at] = from[at % PLACES * step + at / PLACES * jump];
}

/* Of all places but one, which is set to 0; or with -1, of all. Four sums at a time do not wait for each other. */
OUT_OF_LINE double sum_but(double *array, int left_out)
{
    double sums[4] = {0};
    if (left_out >= 0)
        array[left_out] = 0;
    for (int i = 0; i < PLACES - PLACES % 4; i += 4)
        for (int part = 0; part < 4; part++)
            sums[part] += array[i + part];
    for (int i = PLACES - PLACES % 4; i < PLACES; i++)
        sums[0] += array[i];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

/* Replaces each value by the sum of those before it. */
OUT_OF_LINE void sum_before(double *array)
{
    double sum = 0;
    for (int i = 0; i < PLACES; i++) {
        double own = array[i];
        array[i] = sum;
        sum += own;
    }
}

/* It passes over a NaN. */
OUT_OF_LINE double greatest_of(const double *array)
{
    double greatest = 0;
    for (int i = 0; i < PLACES; i++)
        greatest = array[i] > greatest ? array[i] : greatest;
    return greatest;
}

/* A forcing is the same in all places. */
INLINE real table_cells(const double (*table)[4], real row, int column)
{
    return REAL(table[(int)row[0]][column]);
}

/* ---- The Jacobian's entries ---- */

/* One derivative in `count` places from `first` on. In place i, its row is row + i * row_step; likewise its column. */
typedef struct {
    int row, row_step, column, column_step, first, count;
} Block;

/* Numbers the links that have a weight, from 0; the others get -1. After them comes their count. */
OUT_OF_LINE void number_links(const double *weights, double *numbers)
{
    int count = 0;
    for (int link = 0; link / PLACES < PLACES; link++)
        numbers[link] = weights[link] != 0 && link / PLACES != link % PLACES ? count++ : -1;
    numbers[PLACES * (size_t)PLACES] = count;
}

/* Entries by link follow the others: block by block, and in each by the links' numbers. */
OUT_OF_LINE void store_links(double *entries, int block, const double *numbers, int to, int i, real values)
{
    entries += block * (size_t)numbers[PLACES * (size_t)PLACES];
    for (int lane = 0; lane < LANES && i + lane < PLACES; lane++)
        if (numbers[to * PLACES + i + lane] >= 0)
            entries[(int)numbers[to * PLACES + i + lane]] = values[lane];
}

OUT_OF_LINE int list_entries(const Block *block, int by_place, int by_link, const double *numbers, int *row,
                             int *column)
{
    int count = 0;
    for (; by_place--; block++)
        for (int i = block->first; i < block->first + block->count; i++, count++) {
            row[count] = block->row + i * block->row_step;
            column[count] = block->column + i * block->column_step;
        }
    for (; by_link--; block++)
        for (int link = 0; link / PLACES < PLACES; link++)
            if (numbers[link] >= 0) {
                row[count] = block->row + link / PLACES;
                column[count++] = block->column + link % PLACES * block->column_step;
            }
    return count;
}
