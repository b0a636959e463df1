"""Bounds on the size of a job. They are far above real use, and keep a slip from eating the machine."""

SPEC_BYTES = 2_000_000
NESTING = 60
SET_MEMBERS = 10_000
EXPANDED_TERMS = 400_000
STATES = 2_000
OUTPUT_NUMBERS = 500_000_000
GRID_CELLS = 50_000_000
REGIMES = 200_000
STEPS = 20_000_000
