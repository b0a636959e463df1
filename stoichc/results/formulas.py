"""What `formulas` gives."""

from collections.abc import Sequence
from pathlib import Path
from typing import overload

from stoichc.analysis.symbolic import ClosedForms, Entry
from stoichc.output import files
from stoichc.output.selection import Show
from stoichc.output.views import formulas as view
from stoichc.results.base import Result


class Formulas(Result[ClosedForms], Sequence[Entry]):
    """A mapping for each equilibrium, with its formulas as text in the spec's notation."""

    _formats = (*files.DATA, ".tex", ".txt")

    def __len__(self) -> int:
        return len(self._answer.entries)

    @overload
    def __getitem__(self, place: int) -> Entry: ...
    @overload
    def __getitem__(self, place: slice) -> Sequence[Entry]: ...
    def __getitem__(self, place: int | slice) -> Entry | Sequence[Entry]:
        return self._answer.entries[place]

    def to_latex(self) -> str:
        """For a document that uses amsmath."""
        return view.document(self._answer)

    def _write(self, path: Path, suffix: str) -> None:
        if suffix in files.DATA:
            super()._write(path, suffix)
        else:
            path.write_text((self.to_latex() if suffix == ".tex" else repr(self)) + "\n", encoding="utf-8")

    def to_text(self, show: Show = None) -> str:
        return view.text(self._answer)
