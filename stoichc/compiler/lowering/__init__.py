"""Checked declarations to a System: sets and functions are written out, and the ecology is derived."""
