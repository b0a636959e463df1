"""The public classes of results. Each shows the documented part of an answer, and calls its own view."""
