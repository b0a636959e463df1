"""Results go to standard output; notices and progress go to standard error."""

import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from stoichc.analysis.answer import SCHEMA, Answer
from stoichc.analysis.threads import Progress
from stoichc.language.diagnostics import SpecError
from stoichc.output import files, terminal
from stoichc.results.base import Result

if TYPE_CHECKING:
    import rich.progress

_QUIET_SECONDS = 0.5


def tell(word: str, message: str) -> None:
    first, *rest = message.splitlines() or [""]
    print("\n".join([*terminal.paragraph(f"{word}: {first}", hanging="  "), *rest]), file=sys.stderr)


def wrote(path: Path, more: str = "") -> None:
    print(f"wrote {path}{more}", file=sys.stderr)


def say(as_json: bool, plain: str, /, **fields: object) -> None:
    if as_json or plain:
        print(files.to_json({"schema": SCHEMA, **fields}) if as_json else plain)


def deliver(
    result: Result[Answer], text: Callable[[], str], as_json: bool, paths: Sequence[Path], figure: Mapping[str, object]
) -> None:
    """Files first, so that a reader who closes the pipe early still gets them; and the text even if they fail."""
    try:
        for path in paths:
            result.save(path, **figure)
            wrote(path)
    finally:
        print(files.to_json(result.to_dict()) if as_json else text())


@contextmanager
def errors_as_json(wanted: bool) -> Iterator[None]:
    """An editor reads a spec's errors from standard output."""
    try:
        yield
    except SpecError as error:
        if wanted:
            say(True, "", ok=False, errors=[diagnostic.to_dict() for diagnostic in error.diagnostics])
        raise


@contextmanager
def progress_bar(what: str) -> Iterator[Progress | None]:
    """A bar on a terminal, once the work has taken long enough to want one."""
    began = time.monotonic()
    bar: rich.progress.Progress | None = None

    def update(done: int, total: int) -> None:
        nonlocal bar
        if bar is None and done < total and time.monotonic() - began > _QUIET_SECONDS:
            from rich import console, progress

            columns = (*progress.Progress.get_default_columns(), progress.MofNCompleteColumn())
            bar = progress.Progress(*columns, console=console.Console(stderr=True), transient=True)
            bar.add_task(what, total=total)
            bar.start()
        if bar is not None:
            bar.update(bar.task_ids[0], completed=done, total=total)

    try:
        yield update if sys.stderr.isatty() else None
    finally:
        if bar is not None:
            bar.stop()
