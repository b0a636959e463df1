"""The export to XPPAUT."""
