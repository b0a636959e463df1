"""Progress as a bar on a terminal or in a notebook, or as lines in a log. A short job never imports this."""

import html
import os
import sys
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

from stoichc.errors import printable

_FLEETING_SECONDS = 0.5
_SECONDS_TO_ESTIMATE = 2.0
_FIRST_LINE_SECONDS, _LONGEST_GAP_SECONDS = 5.0, 300.0

OpenStage = tuple[str, float, float, float]
"""Its name, when it began, how much is done, and of how much."""


class Reading(NamedTuple):
    label: str
    share: float | None
    figures: str
    elapsed: float

    def __str__(self) -> str:
        return f"{self.label}, {self.figures}"


def _clock(seconds: float) -> str:
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"


class Meter:
    """Makes one reading of the open stages. The bar is that of the outermost one with work left."""

    def __init__(self) -> None:
        # The pace is taken from when a stage was first seen to move, as compiling or resuming would distort it.
        self._first_seen: dict[OpenStage, tuple[float, float]] = {}

    def read(self, stages: Sequence[OpenStage], now: float) -> Reading:
        lasting = [stages[0], *(stage for stage in stages[1:] if now - stage[1] >= _FLEETING_SECONDS)]
        label, elapsed = printable(": ".join(dict.fromkeys(stage[0] for stage in lasting))), now - stages[0][1]
        unfinished = [stage for stage in lasting if stage[2] < stage[3]]
        if not unfinished:
            return Reading(label, None, f"{_clock(elapsed)} elapsed", elapsed)
        name, began, done, total = next((stage for stage in unfinished if stage[2]), unfinished[-1])
        count = "" if isinstance(total, float) else f" ({done:,} of {total:,})"
        figures = f"{int(100 * done / total)}%{count}, {_clock(elapsed)} elapsed"
        if done:
            then, before = self._first_seen.setdefault((name, began, 0, total), (now, done))
            if done > before and now - then >= _SECONDS_TO_ESTIMATE:
                figures += f", {_clock((now - then) * (total - done) / (done - before))} left"
        return Reading(label, done / total, figures, elapsed)


class Display(Protocol):
    def show(self, reading: Reading) -> None: ...

    def erase(self) -> None: ...


class _Log:
    """Whole lines, at ever longer gaps, so that a day's job leaves a log that can be read."""

    def __init__(self) -> None:
        self._due = _FIRST_LINE_SECONDS

    def show(self, reading: Reading) -> None:
        if reading.elapsed >= self._due and sys.stderr:
            self._due = reading.elapsed + min(reading.elapsed, _LONGEST_GAP_SECONDS)
            sys.stderr.write(f"progress: {reading}\n")
            sys.stderr.flush()

    def erase(self) -> None:
        pass


class _Terminal:
    """One line, drawn over itself. The cursor is never hidden, as a killed job could not bring it back."""

    def __init__(self) -> None:
        from rich.console import Console

        self._console, self._drawn = Console(file=sys.stderr, highlight=False), 0

    def show(self, reading: Reading) -> None:
        from rich.progress_bar import ProgressBar
        from rich.text import Text

        if _is_in_background():
            return
        console, width = self._console, self._console.width - 1
        room = min(30, width - len(reading.label) - len(reading.figures) - 2)
        if reading.share is None or room < 5:
            line = Text(str(reading))
        else:
            pieces = console.render(ProgressBar(1, reading.share, room))
            bar = Text.assemble(*((piece.text, piece.style or "") for piece in pieces))
            bar.truncate(room, pad=True)
            line = Text.assemble(reading.label, " ", bar, " ", reading.figures)
        line.truncate(width, overflow="crop", pad=True)
        self._drawn = width
        console.file.write("\r")
        console.print(line, end="", soft_wrap=True)
        console.file.write("\r")  # or the echo of Ctrl-C would wrap, and leave the line behind
        console.file.flush()

    def erase(self) -> None:
        if self._drawn and not _is_in_background():
            self._console.file.write(f"\r{' ' * self._drawn}\r")
            self._console.file.flush()
        self._drawn = 0


def _is_in_background() -> bool:
    """A job sent off with `&` must not draw over the prompt."""
    try:
        return os.tcgetpgrp(sys.stderr.fileno()) != os.getpgrp()
    except (AttributeError, OSError):
        return False


class _Notebook:
    """Plain HTML that is updated in place, so no widget extension is needed."""

    def __init__(self) -> None:
        self._output: Any = None
        self._shown = ""

    def show(self, reading: Reading) -> None:
        from IPython.display import display

        if str(reading) == self._shown:
            return
        self._shown = str(reading)
        value = "" if reading.share is None else f' value="{reading.share:.3f}"'
        page = f"{html.escape(reading.label)} <progress{value}></progress> {reading.figures}"
        forms = {"text/plain": self._shown, "text/html": page}
        if self._output is None:
            self._output = display(forms, raw=True, display_id=True)
        else:
            self._output.update(forms, raw=True)

    def erase(self) -> None:
        if self._shown:
            self._output.update({"text/plain": "", "text/html": ""}, raw=True)
        self._shown = ""


def choose_display() -> Display:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    if hasattr(shell, "kernel"):
        return _Notebook()
    return _Terminal() if sys.stderr and sys.stderr.isatty() and os.environ.get("TERM") != "dumb" else _Log()
