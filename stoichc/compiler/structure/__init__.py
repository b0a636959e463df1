"""What the analyses read from the formulas: totals, linked populations, slides, and rows for intervals."""
