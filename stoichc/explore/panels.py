"""A view that keeps up with the choices, and knows whether it has."""

from collections.abc import Callable
from typing import Any, NamedTuple

from stoichc.explore.views.gradients import Picture
from stoichc.explore.worker import Failure, Job, Worker


class Question(NamedTuple):
    """An answer holds while `key` stays the same. A picture along parameters mostly holds while `loose_key` does."""

    job: Job
    key: object
    loose_key: object = None


class Panel:
    """`answer` is the last that came, whether or not it is still wanted."""

    def __init__(self, worker: Worker, changed: Callable[[], None]) -> None:
        self.worker, self._changed = worker, changed
        self.answer: Any = None
        self._wanted: Question | None = None
        self._asked: Question | None = None
        self._answered: Question | None = None

    @property
    def state(self) -> str:
        """One of off, stale, failed and current."""
        if self._wanted is None:
            return "off"
        if not self._holds(self._wanted):
            return "stale"
        return "failed" if isinstance(self.answer, Failure) else "current"

    def _holds(self, wanted: Question) -> bool:
        if self._answered is None:
            return False
        if isinstance(self.answer, Picture) and not self.answer.from_run:
            return self._answered.loose_key == wanted.loose_key
        return self._answered.key == wanted.key

    def ask(self, question: Question | None) -> None:
        self._wanted = question
        if question is None or self._holds(question):
            self._asked = None
            self.worker.withdraw()
        elif not (self._asked and (self._asked.loose_key or self._asked.key) == (question.loose_key or question.key)):
            self._asked = question
            self.worker.submit(question.job, lambda answer: self._receive(question, answer))

    def _receive(self, question: Question, answer: object) -> None:
        """An answer that is already out of date is shown, as such, so that a drag is followed."""
        if self._wanted and not self._holds(self._wanted):
            self.answer, self._answered = answer, question
        if self._asked is question:
            self._asked = None
            self.ask(self._wanted)
        self._changed()
