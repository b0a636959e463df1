"""Closed forms. All that uses sympy is here, and imports it only when it is called."""

from stoichc.analysis.symbolic.formulas import PARTS, Case, ClosedForms, Entry, Part, derive_formulas, latex_of

__all__ = ["PARTS", "Case", "ClosedForms", "Entry", "Part", "derive_formulas", "latex_of"]
