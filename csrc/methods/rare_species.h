/* A rare species moves as base * exp(u), which is exact for steady growth or decline at any step size.
 * Below TINY it stands still and runs up a `shortfall` in its logarithm, so it never underflows. */
#pragma once
#ifndef REAL
#error "include scalar.h or vector.h first"
#endif

/* Far enough above the least double for a species' products with rates and step sizes to be held. */
static const double TINY = 1e-200;
/* Within this factor of TINY a species always moves in its logarithm, so that no linear step takes it past. */
static const double TINY_HEADROOM = 1e50;
/* A species is scarce below this many times atol / rtol, the size at which its two tolerances are equal. */
static const double SCARCE = 100;
/* A scarce species moves in its logarithm if |rate| * h is above this. That costs an exp at each stage, and saves
 * steps; the method of lower order needs it sooner. */
static const double FAST_FOR_STIFF = 0.02, FAST_FOR_EXPLICIT = 0.25;
/* The error that an exponent may have beyond rtol, as a share of itself. Less would be lost in its round-off. */
static const double EXPONENT_ROUND_OFF = 64 * DBL_EPSILON;
/* The bounds on one step's exponent: exp overflows past 709, and TINY * exp(-100) is still a normal number. */
static const double GREATEST_EXPONENT = 700, LEAST_EXPONENT = -100;

/* The part of u - shortfall that goes into the species itself. The rest is its new shortfall. */
INLINE real applied_exponent(real base, real u, real shortfall)
{
    return smaller(REAL(GREATEST_EXPONENT), larger(WHEN(base < TINY, 0.0, LEAST_EXPONENT), u - shortfall));
}
