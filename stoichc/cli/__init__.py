"""Arguments in, one call, rendering out."""
