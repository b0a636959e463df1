"""A model's equations and parameters as text, LaTeX and MathML."""
