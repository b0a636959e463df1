"""What a run reaches along a parameter: each thing as far as it stands, what succeeds it, and the words for that."""

from stoichc.analysis.following.along.continuation import Crossing, Leg, Point, Tracer
from stoichc.analysis.following.along.succession import Story, Walk, backwards
from stoichc.analysis.following.along.wording import threshold_of

__all__ = ["Crossing", "Leg", "Point", "Story", "Tracer", "Walk", "backwards", "threshold_of"]
