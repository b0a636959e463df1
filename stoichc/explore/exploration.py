"""One model being explored: the choices, the views that follow them, and the files that are watched.

Every open page shows the same one. It lives in the server's event loop.
"""

import asyncio
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from stoichc.analysis.initial import Init, given_states
from stoichc.analysis.setting import FirstTime, Setting
from stoichc.errors import StoichError
from stoichc.explore import requests, sliders
from stoichc.explore.choices import Choices, values_of
from stoichc.explore.panels import Panel
from stoichc.explore.questions import Loaded, Questions, needs_runs
from stoichc.explore.sources import Sources, stamp
from stoichc.explore.views.outcome import Told
from stoichc.explore.worker import Failure, Worker
from stoichc.output import selection
from stoichc.output.repeat import by_name

_WATCH_SECONDS = 0.15
# The slow views wait until a slider has rested this long.
_LULL_SECONDS = 0.15


def _first_choices(setting: Setting, loaded: Loaded, start: FirstTime, init: Init) -> Choices:
    """The slow views of a large model wait to be asked for."""
    data, plain = loaded.data, loaded.plain
    values = values_of(setting, data.start if start is None else start)
    starts = {name: value for name, value in data.conditions.items() if plain.names.states.find(name)}
    changes = {name: value for name, value in data.conditions.items() if name not in starts}
    starts = {**values.init, **by_name(plain.names.states, given_states(setting, init)), **starts}
    choices = Choices(replace(values, changes={}, init={}))
    for kind, given in (("changes", {**values.changes, **changes}), ("init", starts)):
        choices = requests.moved(choices, plain, kind, given)
    last = max((float(one.times.max()) for one in data.series), default=-math.inf)
    until = last if last > choices.values.setting(plain).start else None
    is_slow = selection.is_large(plain) or (plain.is_autonomous and needs_runs(plain))
    names = [one.label.name for one in sliders.for_parameters(choices, plain) if not is_slow]
    first, second, *_ = [*names, "", ""]
    return choices._replace(until=until, along=first, across=first * bool(second), up=second)


def _reloaded(sources: Sources, before: Loaded, choices: Choices) -> tuple[Loaded, list[Path]]:
    plain = sources.spec(before.plain.code.spec)
    setting = choices.values.within(plain).setting(plain)
    assert setting.constants is not None  # compiles it here, where the page does not wait
    return Loaded(plain, sources.data(setting)), sources.files(plain.code.spec)


class Exploration:
    """`trouble` is why the files could not be reloaded. Each of `listeners` hears of every change."""

    def __init__(self, setting: Setting, sources: Sources, until: float | None, start: FirstTime, init: Init) -> None:
        dated = setting.with_start(start)
        assert dated.constants is not None  # compiles it once, for all the workers
        self._sources, self._files = sources, sources.files(setting.code.spec)
        self._stamp = stamp(self._files)
        self.loaded = Loaded(Setting(setting.code), sources.data(dated))
        self.choices = _first_choices(setting, self.loaded, start, init)
        if until is not None:
            self.choices = requests.granted(self.choices, self.loaded.plain, {"what": "until", "value": until})
        self.questions = Questions(self.loaded, self.choices)
        self.trouble, self.is_reloading = "", False
        self.listeners: list[Callable[[], None]] = []
        self.panels = {name: Panel(Worker(False), self._answered) for name in ("run", "outcome")}
        self.panels |= {name: Panel(Worker(True, _LULL_SECONDS), self._tell) for name in ("diagram", "map")}
        self._reader = Worker(False)
        self._savers: set[Worker] = set()

    def _tell(self) -> None:
        for listener in self.listeners.copy():
            listener()

    def _answered(self) -> None:
        """The run takes its length from the first outcome, and then keeps it, so that the axis stays still."""
        outcome = self.panels["outcome"]
        if (
            self.choices.until is None
            and outcome.state == "current"
            and isinstance(outcome.answer, Told)
            and outcome.answer.until
        ):
            self._choose(self.loaded, self.choices._replace(until=outcome.answer.until))
        self._tell()

    def _choose(self, loaded: Loaded, choices: Choices) -> None:
        questions = Questions(loaded, choices)
        self.loaded, self.choices, self.questions = loaded, choices, questions
        for name, question in questions.by_view().items():
            self.panels[name].ask(question)

    def grant(self, request: requests.Request) -> None:
        """Raises InputError, and changes nothing, if it cannot be."""
        self._choose(self.loaded, requests.granted(self.choices, self.loaded.plain, request))
        self._answered()

    def save(self, figure: str, suffix: str, deliver: Callable[[bytes | Failure], None]) -> None:
        """Each has a worker of its own, so that none displaces another."""
        job, worker = self.questions.saving(figure, suffix), Worker(False)

        def finish(file: bytes | Failure) -> None:
            deliver(file)
            asyncio.ensure_future(worker.close()).add_done_callback(lambda _: self._savers.discard(worker))

        self._savers.add(worker)
        worker.submit(job, finish)

    def _take_reload(self, result: tuple[Loaded, list[Path]] | Failure) -> None:
        self.is_reloading, self.trouble = False, ""
        try:
            if isinstance(result, Failure):
                raise StoichError(result.message)
            loaded, files = result
            loaded = loaded._replace(edition=self.loaded.edition + 1)
            self._choose(loaded, self.choices.within(loaded.plain))
            self._files = files
        except StoichError as error:
            self.trouble = str(error)
        self._tell()

    async def follow(self) -> None:
        """Until it is cancelled. A file is read once it has stopped changing."""
        self._choose(self.loaded, self.choices)
        seen = self._stamp
        try:
            while True:
                await asyncio.sleep(_WATCH_SECONDS)
                before, seen = seen, stamp(self._files)
                if before == seen != self._stamp:
                    self._stamp, self.is_reloading = seen, True
                    self._reader.submit(partial(_reloaded, self._sources, self.loaded, self.choices), self._take_reload)
                    self._tell()
        finally:
            for worker in [self._reader, *self._savers, *(panel.worker for panel in self.panels.values())]:
                await worker.close()
