/* The rows of a Jacobian, for the generated code. A row has a column for each state and one for time. */
#pragma once

#define ROW(row) (jacobian + (row) * (STATES + 1))

INLINE void clear_rows(real *jacobian)
{
    UNROLL
    for (int i = 0; i < JACOBIAN_ROWS * (STATES + 1); i++)
        jacobian[i] = REAL(0.0);
}

OUT_OF_LINE void add_row(real *row, real factor, const real *hub)
{
    for (int j = 0; j <= STATES; j++)
        row[j] += factor * hub[j];
}
