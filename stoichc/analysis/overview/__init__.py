"""What `run` gives: a simulation, the equilibria and the attractor, weighed together."""

from stoichc.analysis.overview.run_summary import RunSummary, summarise_run
from stoichc.analysis.overview.witness import with_run_ends

__all__ = ["RunSummary", "summarise_run", "with_run_ends"]
