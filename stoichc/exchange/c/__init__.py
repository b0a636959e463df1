"""The export to plain C."""
