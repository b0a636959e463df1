"""Results go to standard output; notices and progress go to standard error."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from stoichc.analysis.result import Result
from stoichc.analysis.threads import Progress
from stoichc.output import files, terminal

_QUIET_SECONDS = 0.5


def tell(word: str, message: str) -> None:
    first, *rest = message.splitlines() or [""]
    print("\n".join([*terminal.paragraph(f"{word}: {first}", hanging="  "), *rest]), file=sys.stderr)


def check_outputs(paths: list[Path] | None, kind: type[Result]) -> None:
    for path in paths or ():
        files.check_target(path, files.formats(kind))


def deliver(result: Result, as_json: bool, paths: list[Path] | None, text: str | None = None, **figure: Any) -> None:
    """Files first, so that a reader who closes the pipe early still gets them."""
    try:
        for path in paths or ():
            result.save(path, **{name: value for name, value in figure.items() if value})
            print(f"wrote {path}", file=sys.stderr)
    finally:
        print(files.to_json(result.to_dict()) if as_json else text or result)


@contextmanager
def progress_bar(what: str) -> Iterator[Progress | None]:
    """A bar on a terminal, once the work has taken long enough to want one."""
    began = time.monotonic()
    bar: Any = None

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
