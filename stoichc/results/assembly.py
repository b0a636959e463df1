"""What `assembly` gives."""

from functools import partial
from pathlib import Path
from typing import Any

from stoichc.analysis.communities import AssemblyGraph
from stoichc.output import files
from stoichc.output.figures import Drawing
from stoichc.output.selection import Show
from stoichc.output.views import assembly as view
from stoichc.results.base import Pictured


class Assembly(Pictured[AssemblyGraph]):
    """`end_states` and the lists in `ranking` hold places among the `communities`."""

    _formats = (*files.DATA, ".dot", *files.FIGURES)

    def __init__(self, answer: AssemblyGraph) -> None:
        super().__init__(answer)
        self.communities = answer.communities
        self.edges = answer.edges
        self.end_states = answer.end_states
        self.ranking = answer.ranking
        self.mutual_invasibility = answer.mutual_invasibility
        self.priority_effects = answer.priority_effects

    def to_dot(self) -> str:
        """The graph in Graphviz's language."""
        return view.dot(self._answer)

    def _write(self, path: Path, suffix: str) -> None:
        if suffix == ".dot":
            path.write_text(self.to_dot(), encoding="utf-8")
        else:
            super()._write(path, suffix)

    def to_text(self, show: Show = None) -> str:
        return view.text(self._answer)

    def _drawing(self, **options: Any) -> Drawing:
        return partial(view.draw, self._answer, **options)
