/* What a model's equations need to compile for lanes. These are first set to 0 or 1:
 *
 *   WINDOW    the kernel keeps means and extremes
 *   INLINED   the model is small enough for its equations to be inlined, and its loops over states unrolled
 *   ROLLED    the model is large, and runs as loops over tables: see rolled.h
 */
#pragma once
#include "vector.h"

#if INLINED
#define UNROLL_IF_SMALL UNROLL
#else
#define UNROLL_IF_SMALL
#undef EQUATION
#define EQUATION OUT_OF_LINE
#endif
#if !ROLLED
enum { PATTERN_DOUBLES = 0 };
#endif

/* How a switch is watched. A step ends close to a kink, and makes up for the overrun. It is cut at the exact place of a
 * jump. A switch that moves with time alone, and in a straight line, is foreseen, and no step passes it. */
enum { WATCH_CLOSE, WATCH_EXACT, WATCH_FORESEEN };

/* Rows are often evenly spaced, so a guess saves the search. */
static inline double guessed_row(const double (*table)[4], int rows, double t)
{
    double first = table[1][0], last = table[rows - 1][0];
    int guess = t > first && t < last ? 1 + (int)((t - first) * ((rows - 2) / (last - first))) : 0;
    return table[guess][0] <= t && t < table[guess][1] ? guess : table_row(table, rows, t);
}

OUT_OF_LINE real table_rows(const double (*table)[4], int rows, real t)
{
    for (int lane = 0; lane < LANES; lane++)
        t[lane] = guessed_row(table, rows, t[lane]);
    return t;
}

INLINE real table_cells(const double (*table)[4], real row, int column)
{
    for (int lane = 0; lane < LANES; lane++)
        row[lane] = table[(int)row[lane]][column];
    return row;
}

#undef TABLE_ROW
#undef TABLE_CELL
#undef PINNED_CELL
#define TABLE_ROW(table, t) table_rows(table, (int)(sizeof table / sizeof *table), t)
#define TABLE_CELL(table, row, column) table_cells(table, row, column)

/* Each lane has its own row, which is slow to gather. So its cells are kept after the modes. */
enum { ROW_CELLS = 4 };
#define PINNED_CELL(table, m, g, column) (m)[SWITCHES + ROW_CELLS * (g) + (column)]
#define PIN_ROW(table, m, g)                                                                                 \
    for (int lane = 0; lane < LANES; lane++)                                                                 \
        for (int column = 0; column < ROW_CELLS; column++)                                                   \
            PINNED_CELL(table, m, g, column)[lane] = table[(int)(m)[g][lane]][column]
