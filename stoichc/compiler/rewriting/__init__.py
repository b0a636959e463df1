"""The rules that take a System's formulas, as they are written, to a Program's, as they are computed."""
