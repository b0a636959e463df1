"""SBML, written from a model and read as a spec."""
