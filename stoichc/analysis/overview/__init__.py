"""What `run` gives, and the choice between the complete search and what a run reaches."""

from stoichc.analysis.overview.routes import attractor_of, equilibria_of, map_of, sensitivity_of, thresholds_of
from stoichc.analysis.overview.run_summary import RunSummary, summarise_run
from stoichc.analysis.overview.search_size import require_searchable, why_search_is_long

__all__ = [
    "RunSummary",
    "attractor_of",
    "equilibria_of",
    "map_of",
    "require_searchable",
    "sensitivity_of",
    "summarise_run",
    "thresholds_of",
    "why_search_is_long",
]
