"""Where the equilibria are: the regimes to search, their roots, continua, and rest states on jumps."""
