"""Who can live with whom: assembly graphs, isoclines and zones."""

from stoichc.analysis.communities.assembly import AssemblyGraph, Pair, assemble
from stoichc.analysis.communities.isoclines import Niche, NicheDiagram, find_isoclines
from stoichc.analysis.communities.zones import Zones

__all__ = ["AssemblyGraph", "Niche", "NicheDiagram", "Pair", "Zones", "assemble", "find_isoclines"]
