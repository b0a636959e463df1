"""What `explore` gives."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Generic, Self, TypeVar

from stoichc.analysis.initial import starting_from
from stoichc.analysis.setting import Setting

if TYPE_CHECKING:
    from stoichc.explore.server import Server

M = TypeVar("M")


class Explorer(Generic[M]):
    """A live page, which a notebook shows in place. It is served until it is closed, or Python ends."""

    def __init__(self, server: "Server", as_model: Callable[[Setting], M]) -> None:
        self._server, self._as_model = server, as_model

    @property
    def url(self) -> str:
        """Whoever has it can drive the page."""
        return self._server.url

    @property
    def model(self) -> M:
        """The model as the page has it now, with its initial values."""
        questions = self._server.exploration.questions
        return self._as_model(starting_from(questions.setting, questions.init))

    def wait(self) -> None:
        """Returns when the page is closed from another thread. It keeps a script alive until Ctrl-C."""
        self._server.wait()

    def close(self) -> None:
        self._server.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Exploring at {self.url}"

    def _repr_html_(self) -> str:
        from stoichc.explore.markup import render

        return render("notebook.html", url=self.url)
