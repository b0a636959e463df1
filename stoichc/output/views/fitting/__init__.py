"""The views of a fit, and of what follows from its posterior."""
