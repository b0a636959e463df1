"""Who can live with whom: assembly graphs, isoclines and zones."""

from stoichc.analysis.communities.assembly import Assembly, Pair, assemble
from stoichc.analysis.communities.isoclines import Isoclines, find_isoclines

__all__ = ["Assembly", "Isoclines", "Pair", "assemble", "find_isoclines"]
