"""Work in chunks, here or on an executor."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from stoichc.analysis.sweeps.checkpoint import Arrays, Checkpoint
from stoichc.analysis.sweeps.executors import Workers, run_on
from stoichc.errors import ComputationError
from stoichc.notices import announce

T = TypeVar("T")
Task = Callable[[], Arrays]


def slices(count: int, size: int) -> list[slice]:
    return [slice(first, min(first + size, count)) for first in range(0, count, size)]


def run_chunks(
    chunks: Sequence[slice], task_for: Callable[[slice], Task], executor: Workers | None, checkpoint: Checkpoint | None
) -> Iterator[tuple[slice, Arrays]]:
    """Each chunk with its result, as they finish. For an executor, the tasks must pickle.

    The checkpoint's notices are announced here, before the long part.
    """
    missing = []
    for rows in chunks:
        if checkpoint and (kept := checkpoint.read(rows)) is not None:
            yield rows, kept
        else:
            missing.append(rows)
    announce(checkpoint.notices if checkpoint else ())
    done = len(chunks) - len(missing)
    try:
        for rows, arrays in run_tasks(missing, task_for, executor):
            if checkpoint:
                checkpoint.write(rows, arrays)
            done += 1
            yield rows, arrays
    except ComputationError as error:
        if not done or (executor is None and checkpoint is None):
            raise
        finished = f"{done:,} of {len(chunks):,} chunks had finished"
        advice = (
            f"and the checkpoint {checkpoint.folder} has them: run the same job again to resume"
            if checkpoint
            else "and `--checkpoint` (`checkpoint=`) would have kept them"
        )
        first, *rest = str(error).split("\n")
        raise ComputationError("\n".join([f"{first}. {finished}, {advice}", *rest])) from error.__cause__


def run_tasks(
    chunks: list[slice], task_for: Callable[[slice], Callable[[], T]], executor: Workers | None
) -> Iterator[tuple[slice, T]]:
    """As `run_chunks`, for results of any kind, with no checkpoint."""
    if executor is None:
        return ((rows, task_for(rows)()) for rows in chunks)
    return run_on(executor, chunks, task_for)
