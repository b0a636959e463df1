/* What a jump in the rates, an extinction and an event do to the tangents.
 *
 * A changed run meets each a little later, and spends that delay with the slopes from before it, not those from after.
 * Source: Galan, Feehery and Barton (1999), Parametric sensitivity functions for hybrid discrete/continuous systems,
 * Applied Numerical Mathematics 31:17. */
#pragma once
#include "derivatives/tangents.h"

/* Keeps what the run is like just before one of them. */
void jumps_before(Tangents *tangents);
void jumps_after_switch(Tangents *tangents);
void jumps_after_death(Tangents *tangents);
void jumps_after_event(Tangents *tangents);
