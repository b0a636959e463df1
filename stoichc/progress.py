"""How far the work is. Any part opens a `stage`; whoever started the job decides who hears of it."""

import inspect
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from typing import TYPE_CHECKING

import numpy as np

from stoichc.errors import InputError

if TYPE_CHECKING:
    from stoichc.progress_display import Display

Progress = Callable[[int, int], None]
"""Called now and then with how much is done, and of how much."""

Report = Callable[[float, float], None]
"""Says how far a stage is. A total that is an int counts things; one that is a float is shown as a share alone."""

_QUIET_SECONDS, _TICK_SECONDS = 0.5, 0.1
_PARTS = 1000


class Stage:
    """A `total` of 0 is not known."""

    def __init__(self, name: str, total: float, listener: Progress | None, outer: "Stage | None") -> None:
        self.name, self.began = name, time.monotonic()
        self.count: tuple[float, float] = (0, total)
        self.listener, self._outer = listener, outer

    def report(self, done: float, total: float) -> None:
        self.count = done, total
        if self.listener is not None and total and not (self._outer and self._outer.is_counted()):
            self.listener(*((int(_PARTS * done / total), _PARTS) if isinstance(total, float) else (int(done), total)))

    def is_counted(self) -> bool:
        return bool(self.count[1] or (self._outer and self._outer.is_counted()))


class _Watcher(threading.Thread):
    """Shows the open stages. It has a clock of its own, so work that reports nothing is still seen to go on."""

    def __init__(self) -> None:
        super().__init__(name="stoichc-progress", daemon=True)
        self.stages: list[Stage] = []
        self.finished, self.lock = threading.Event(), threading.RLock()
        self._display: Display | None = None

    def run(self) -> None:
        if self.finished.wait(_QUIET_SECONDS):
            return
        from stoichc.progress_display import Meter, choose_display

        meter, self._display = Meter(), choose_display()
        with suppress(OSError, ValueError):  # a closed stream ends the display, and not the work
            while not self.finished.wait(_TICK_SECONDS):
                with self.lock:
                    if (stages := self.stages.copy()) and not self.finished.is_set():
                        self._display.show(meter.read([(s.name, s.began, *s.count) for s in stages], time.monotonic()))

    def erase(self) -> None:
        with self.lock, suppress(OSError, ValueError):
            if self._display is not None:
                self._display.erase()

    def finish(self) -> None:
        self.finished.set()
        self.erase()


_watcher: ContextVar[_Watcher | None] = ContextVar("watcher", default=None)
_innermost: ContextVar[Stage | None] = ContextVar("innermost", default=None)


@contextmanager
def stage(name: str, total: float = 0, *, aside: bool = False) -> Iterator[Report]:
    """Names the work within, as in "following cycles". Stages nest.

    The user's function hears only the outermost stage that has a total, and none that is `aside` or within such.
    """
    outer = _innermost.get()
    opened = Stage(name, total, outer.listener if outer and not aside else None, outer)
    with _open(opened):
        yield opened.report


@contextmanager
def _open(opened: Stage) -> Iterator[None]:
    stages = watcher.stages if (watcher := _watcher.get()) else []
    depth, token = len(stages), _innermost.set(opened)
    try:
        stages.append(opened)
        yield
    finally:
        del stages[depth:]
        _innermost.reset(token)


def job(name: str, progress: Progress | bool | None) -> AbstractContextManager[Report]:
    """The first stage of a job, with `progress` as the user gave it. A job within one that is shown is shown too."""
    is_unheard = progress is None and _innermost.get() is None
    return _UNHEARD if is_unheard else _job(name, progress)


# A short run takes microseconds, so a job that nobody hears of must cost none.
_UNHEARD: AbstractContextManager[Report] = nullcontext(lambda done, total: None)


@contextmanager
def _job(name: str, progress: Progress | bool | None) -> Iterator[Report]:
    first = Stage(name, 0, _checked(progress), None)
    own = _Watcher() if first.listener is None and progress and not _watcher.get() else None
    token = _watcher.set(own or _watcher.get())
    try:
        with _open(first):
            if own:
                own.start()
            yield first.report
    finally:
        _watcher.reset(token)
        if own:
            own.finish()


def _checked(progress: object) -> Progress | None:
    if progress is None or isinstance(progress, bool | np.bool_):
        return None
    wanted = "`progress` must be True, False or a function of (done, total)"
    if not callable(progress):
        raise InputError(f"{wanted}, not {progress!r:.60}")
    try:
        signature = inspect.signature(progress)
    except (TypeError, ValueError):  # some built-in functions do not say
        return progress
    try:
        signature.bind(0, 0)
    except TypeError:
        raise InputError(f"{wanted}, but this function takes {signature}") from None
    return progress


@contextmanager
def paused() -> Iterator[None]:
    """Takes the bar out of the way of what is printed within."""
    if watcher := _watcher.get():
        with watcher.lock:
            watcher.erase()
            yield
    else:
        yield
