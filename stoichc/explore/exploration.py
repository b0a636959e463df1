"""One model being explored: the choices, the views that follow them, and the files that are watched.

Every open page shows the same one. It lives in the server's event loop.
"""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from stoichc.analysis.forced import require_periodic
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


def _opens_with_gradients(setting: Setting) -> bool:
    """Not if they would be very slow, or cannot be had."""
    if selection.is_large(setting):
        return False
    if setting.is_autonomous:
        return not needs_runs(setting)
    try:
        require_periodic(setting, "the diagram and the map")
    except StoichError:
        return False
    return True


def _first_choices(setting: Setting, loaded: Loaded, start: FirstTime, init: Init) -> Choices:
    conditions, plain, values = loaded.data.conditions, loaded.plain, values_of(setting, start)
    starts = {name: value for name, value in conditions.items() if plain.names.states.find(name)}
    changes = {name: value for name, value in conditions.items() if name not in starts}
    starts = {**values.init, **by_name(plain.names.states, given_states(setting, init)), **starts}
    choices = Choices(replace(values, changes={}, init={}))
    for kind, given in (("changes", {**values.changes, **changes}), ("init", starts)):
        choices = requests.moved(choices, plain, kind, given)
    listed = sliders.for_parameters(choices, plain, setting) if _opens_with_gradients(setting) else []
    first, second, *_ = [*(one.label.name for one in listed), "", ""]
    return choices._replace(along=first, across=first * bool(second), up=second)


def _reloaded(sources: Sources, before: Loaded, choices: Choices) -> Loaded:
    plain = sources.spec(before.plain.code.spec)
    setting = choices.values.within(plain).setting(plain)
    _compile(setting)
    return Loaded(plain, sources.data(setting))


def _compile(setting: Setting) -> None:
    """Once, for all the workers, as one that is ended while it compiles would have to begin again."""
    setting.check_formulas()
    setting.prepare(setting.givens)


class Exploration:
    """`trouble` is why the files could not be reloaded. Each of `listeners` hears of every change."""

    def __init__(self, setting: Setting, sources: Sources, until: float | None, start: FirstTime, init: Init) -> None:
        dated = setting.with_start(start)
        _compile(dated)
        self._sources, self._files = sources, sources.files()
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
            self.questions.until is None
            and outcome.state == "current"
            and isinstance(outcome.answer, Told)
            and outcome.answer.until
        ):
            self._choose(self.loaded, self.choices._replace(usual_until=outcome.answer.until))
        self._tell()

    def _choose(self, loaded: Loaded, choices: Choices) -> None:
        questions = Questions(loaded, choices)
        self.loaded, self.choices, self.questions = loaded, choices, questions
        for name, question in questions.by_view().items():
            self.panels[name].ask(question)

    def grant(self, request: requests.Request) -> None:
        """Raises InputError, and changes nothing, if it cannot be."""
        self._choose(self.loaded, requests.granted(self.choices, self.loaded.plain, request))
        if self.trouble and request["what"] == "reset":  # the moved values may have been the trouble
            self._reload()
        self._answered()

    def save(self, figure: str, suffix: str, deliver: Callable[[bytes | Failure], None]) -> None:
        """Each has a worker of its own, so that none displaces another."""
        job, worker = self.questions.saving(figure, suffix), Worker(False)

        def finish(file: bytes | Failure) -> None:
            deliver(file)
            asyncio.ensure_future(worker.close()).add_done_callback(lambda _: self._savers.discard(worker))

        self._savers.add(worker)
        worker.submit(job, finish)

    def _reload(self) -> None:
        self._files = self._sources.files()
        self._stamp, self.is_reloading = stamp(self._files), True
        self._reader.submit(partial(_reloaded, self._sources, self.loaded, self.choices), self._take_reload)

    def _take_reload(self, result: Loaded | Failure) -> None:
        self.is_reloading, self.trouble = False, result.message if isinstance(result, Failure) else ""
        if isinstance(result, Loaded):
            try:
                self._choose(result._replace(edition=self.loaded.edition + 1), self.choices.within(result.plain))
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
                    self._reload()
                    self._tell()
        finally:
            for worker in [self._reader, *self._savers, *(panel.worker for panel in self.panels.values())]:
                await worker.close()
