"""Results go to standard output; notices and progress go to standard error."""

import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from stoichc import progress
from stoichc.analysis.answer import SCHEMA, Answer
from stoichc.errors import InputError
from stoichc.language.diagnostics import SpecError
from stoichc.output import files, terminal
from stoichc.results.base import Result

_SWITCH = {"": True, "on": True, "1": True, "off": False, "0": False}


def _print(text: str, *, aside: bool = False) -> None:
    with progress.paused():
        print(text, file=sys.stderr if aside else sys.stdout, flush=True)


def tell(word: str, message: str) -> None:
    first, *rest = message.splitlines() or [""]
    _print("\n".join([*terminal.paragraph(f"{word}: {first}", hanging="  "), *rest]), aside=True)


def wrote(path: Path, more: str = "") -> None:
    _print(f"wrote {path}{more}", aside=True)


def say(as_json: bool, plain: str, /, **fields: object) -> None:
    if as_json or plain:
        _print(files.to_json({"schema": SCHEMA, **fields}) if as_json else plain)


def deliver(
    result: Result[Answer], text: Callable[[], str], as_json: bool, paths: Sequence[Path], figure: Mapping[str, object]
) -> None:
    """Files first, so that a reader who closes the pipe early still gets them; and the text even if they fail."""
    try:
        for path in paths:
            with progress.stage(f"writing {path.name}"):
                result.save(path, **figure)
            wrote(path)
    finally:
        _print(files.to_json(result.to_dict()) if as_json else text())


@contextmanager
def errors_as_json(wanted: bool) -> Iterator[None]:
    """An editor reads a spec's errors from standard output."""
    try:
        yield
    except SpecError as error:
        if wanted:
            say(True, "", ok=False, errors=[diagnostic.to_dict() for diagnostic in error.diagnostics])
        raise


def progress_bar(what: str) -> AbstractContextManager[progress.Report]:
    """Shows every stage within, once the work has taken long enough to want it."""
    wanted = os.environ.get("STOICHC_PROGRESS", "")
    if wanted.lower() not in _SWITCH:
        raise InputError(f"STOICHC_PROGRESS must be `on` or `off`, not `{wanted}`")
    return progress.job(what, _SWITCH[wanted.lower()])
