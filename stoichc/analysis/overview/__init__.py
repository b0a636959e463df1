"""What `run` gives: a simulation, the equilibria and the attractor, weighed together."""

from stoichc.analysis.overview.run_summary import RunSummary, summarise_run

__all__ = ["RunSummary", "summarise_run"]
