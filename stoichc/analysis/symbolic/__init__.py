"""Closed forms, through sympy. Only `analysis.formulas` comes in here."""
