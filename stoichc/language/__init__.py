"""Text to checked declarations, with source spans and diagnostics."""
