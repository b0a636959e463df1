"""What a step could pass over unseen, read from the formulas so that the integrators can watch for it."""
