/* maps/: the candidates for an outcome in every cell of a grid over two parameters.
 * This is the work within one cell, which survey.c, spread.c and examine.c share. */
#pragma once
#include "roots/multistart.h"

/* The values of MapJob's `axis` and `failed`. */
enum { X_AXIS = 1, Y_AXIS = 2 };
enum { MAP_NO_MEMORY = 1, MAP_TOO_MANY_ROOTS = 2 };

/* One thread's place in the map: its parameters, its regime (in `newton`), and the root in hand, of n states. */
typedef struct {
    MapJob *job;
    Newton *newton;
    int n;
    double *given, *c, *root;
} Cursor;

/* Returns whether there was memory. Either way, cursor_end releases it. */
int cursor_start(Cursor *s, MapJob *job);
void cursor_end(Cursor *s);
/* Sets the parameters to those of a place. */
void cursor_move(Cursor *s, double x, double y);
/* Takes the equations of one regime. */
void cursor_select(Cursor *s, int regime);
/* Whether a root known to six digits is surely no candidate. Most are not, and need no more work. */
int cannot_be_candidate(Cursor *s, const double *y);
/* Refines s->root. Returns its flags if it is a candidate, and else 0. */
int candidate_flags(Cursor *s);
/* Whether the regime's unknowns agree to a relative tolerance. */
int roots_are_close(const Cursor *s, const double *first, const double *second, double tolerance);
/* Keeps s->root as a candidate of the cell, unless it has it already. */
void record_candidate(Cursor *s, long long cell, int regime, int flags);

/* By its own rate. A linked species invades by the eigenvalues of its population. */
INLINE int could_invade(const Cursor *s, int i)
{
    return s->newton->roles[i] == ABSENT && !s->job->excluded[i] && s->job->space.model->state_kind[i] == PER_CAPITA;
}
