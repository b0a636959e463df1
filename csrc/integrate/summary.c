#include "integrate/summary.h"

/* Parabolas fitted to find an extreme within a step. Each costs one more sample. */
enum { PEAK_ITERATIONS = 4 };

/* Gauss-Lobatto on [0, 1], exact to degree 11. */
static const double NODE[LOBATTO_POINTS] = {
    0, 0.08488805186071653, 0.2655756032646429, 0.5, 0.7344243967353571, 0.9151119481392835, 1};
static const double WEIGHT[LOBATTO_POINTS] = {1.0 / 42,    0.13841302368078297, 0.2158726906049313, 128.0 / 525,
                                              0.2158726906049313, 0.13841302368078297, 1.0 / 42};

void summary_start(const Model *model, double *summary)
{
    int columns = summary_columns(model);
    fill(summary, 0, columns);
    fill(summary + columns, INFINITY, columns);
    fill(summary + 2 * columns, -INFINITY, columns);
}

static void sample(Run *run, double share, double *row, double *outputs)
{
    const Model *model = run->model;
    double t = share == 1 ? run->progress.t : run->t + share * (run->progress.t - run->t);
    run_state(run, t, row);
    field_outputs(run->field, t, row, outputs);
    copy(row + model->states, outputs, model->values);
    field_rates(run->field, t, row, row + model->states + model->values);
}

/* The greatest of sign * column in the step, by parabolas from the samples around `best`. */
static double peak(Run *run, double *work, int column, double sign, int best)
{
    int columns = summary_columns(run->model), first = inner_point(best, LOBATTO_POINTS - 1) - 1;
    double x[3], f[3], top = sign * work[best * columns + column], *row = work + LOBATTO_POINTS * columns;
    for (int i = 0; i < 3; i++) {
        x[i] = NODE[first + i];
        f[i] = sign * work[(first + i) * columns + column];
    }
    for (int iteration = 0; iteration < PEAK_ITERATIONS; iteration++) {
        double vertex = parabola_vertex(x, f, -1);
        if (!(vertex > 0 && vertex < 1))
            break;
        sample(run, vertex, row, row + columns);
        int worst = extreme_of_three(f, -1);
        x[worst] = vertex;
        f[worst] = sign * row[column];
        top = larger(f[worst], top);
    }
    return top;
}

void summary_add(Run *run, double *summary, double *work)
{
    const Model *model = run->model;
    int columns = summary_columns(model);
    double span = run->progress.t - run->t;
    for (int point = 0; point < LOBATTO_POINTS; point++) {
        double *row = work + point * columns;
        sample(run, NODE[point], row, work + (LOBATTO_POINTS + 1) * columns);
        for (int column = 0; column < columns; column++)
            summary[column] += span * WEIGHT[point] * row[column];
    }
    for (int column = 0; column < model->states + model->values; column++)
        for (int side = 0; side < 2; side++) {
            double sign = 2 * side - 1, *extreme = summary + (1 + side) * columns + column;
            int best = 0;
            for (int point = 1; point < LOBATTO_POINTS; point++)
                if (sign * work[point * columns + column] > sign * work[best * columns + column])
                    best = point;
            double top = sign * work[best * columns + column];
            double drop = top - sign * work[(best ? best - 1 : 1) * columns + column];
            if (top + drop > sign * *extreme)
                *extreme = sign * larger(peak(run, work, column, sign, best), sign * *extreme);
        }
}

void summary_finish(const Model *model, double *summary, double span)
{
    for (int column = 0; column < summary_columns(model); column++)
        summary[column] /= span;
}
