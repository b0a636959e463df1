"""Shows that a regime has exactly the roots listed: by intervals in C, and exact algebra where those are not enough."""

from stoichc.analysis.proof.intervals import Boxes
from stoichc.analysis.proof.prover import Prover

__all__ = ["Boxes", "Prover"]
