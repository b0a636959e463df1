"""What `run` gives: a simulation, the equilibria and the attractor, weighed together."""

from stoichc.analysis.overview.run_summary import Overview, summarise_run

__all__ = ["Overview", "summarise_run"]
