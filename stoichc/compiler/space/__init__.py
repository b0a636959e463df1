"""Models in space: one place's formulas, and how they become those of all places."""
