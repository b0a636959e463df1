/* Where to cut a box in two. These choices decide only how long a proof takes. */
#pragma once
#include "proof/problem.h"

/* `cuts` counts how often each side has been cut. Returns a place in the box, or -1 if it is too small to cut. */
int side_to_cut(const Problem *p, const Interval *box, const Interval *jacobian, const double *cuts, double *scores);
double cutting_point(Interval side, Interval domain);
/* Near the middle of a bounded side, but on no round number, where roots and thresholds tend to lie. */
double off_centre(Interval side);
/* Whether some side reaches 0 or infinity, or spans a large factor. */
int is_wide(const Problem *p, const Interval *box);
