"""Declarations to a System (states and an expression graph), to derivatives, to C."""
