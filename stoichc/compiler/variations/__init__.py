"""How a model's formulas change with its parameters and initial values, as instructions for csrc/derivatives/."""
