/* Candidates at given places, with the Jacobians that decide their stability. */
#include "maps/cell.h"

/* The Jacobian is triangular in two blocks, and has nothing of the states that are in neither. */
enum { IDLE, RESIDENT, RARE };

static int block_of(const Cursor *s, int i)
{
    int role = s->newton->roles[i];
    if (s->job->excluded[i] || role == LATER || could_invade(s, i))
        return IDLE;
    return role == ABSENT ? RARE : RESIDENT;
}

EXPORT void stoichc_examine(MapJob *job, long long count, const double *places, const int *regime, double *y,
                            int *flags, double *modes, double *jacobians)
{
    Cursor s;
    const Model *model = job->space.model;
    int n = model->states, ready = cursor_start(&s, job);
    for (long long at = 0; ready && at < count; at++, y += n, jacobians += n * n) {
        Newton *newton = s.newton;
        cursor_move(&s, places[2 * at], places[2 * at + 1]);
        cursor_select(&s, regime[at]);
        if (!flags[at]) {
            copy(s.root, y, n);
            flags[at] = candidate_flags(&s);
            copy(y, s.root, flags[at] ? n : 0);
        }
        double *mode = modes + at * model->switches;
        copy(mode, newton->pins, model->switches);
        model->choose(0, y, s.c, mode);
        model->jacobian(0, y, s.c, mode, newton->rate, newton->jacobian);
        /* The diagonal of an idle state must neither lead nor dwarf the others. */
        double idle = 0;
        for (int i = 0; i < n; i++)
            for (int j = 0; j < n; j++) {
                int live = block_of(&s, i) != IDLE && block_of(&s, i) == block_of(&s, j);
                double size = model->state_kind[i] == PER_CAPITA ? y[i] : 1;
                jacobians[i * n + j] = live && flags[at] ? size * newton->jacobian[i * (n + 1) + j] : 0;
                if (i == j)
                    idle = larger(idle, fabs(jacobians[i * n + j]));
            }
        for (int i = 0; i < n; i++) {
            if (block_of(&s, i) != IDLE)
                continue;
            if (idle > 0)
                jacobians[i * n + i] = -idle;
            else
                jacobians[i * n + i] = could_invade(&s, i) ? newton->rate[i] : -1;
        }
    }
    cursor_end(&s);
}
