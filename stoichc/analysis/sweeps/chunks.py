"""Work in chunks, here or on an executor."""

from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from typing import Protocol, TypeVar

from stoichc.analysis.sweeps.checkpoint import Arrays, Checkpoint
from stoichc.errors import ComputationError, InputError, StoichError


class DaskClient(Protocol):
    def get_executor(self, *, pure: bool, retries: int) -> futures.Executor: ...


Workers = futures.Executor | DaskClient
T = TypeVar("T")
Task = Callable[[], Arrays]

_MOST_IN_FLIGHT = 512


def slices(count: int, size: int) -> list[slice]:
    return [slice(first, min(first + size, count)) for first in range(0, count, size)]


def run_chunks(
    chunks: Iterable[slice], task_for: Callable[[slice], Task], executor: Workers | None, checkpoint: Checkpoint | None
) -> Iterator[tuple[slice, Arrays]]:
    """Each chunk with its result, as they finish. For an executor, the tasks must pickle."""
    missing = []
    for rows in chunks:
        if checkpoint and (kept := checkpoint.read(rows)) is not None:
            yield rows, kept
        else:
            missing.append(rows)
    for rows, arrays in run_tasks(missing, task_for, executor):
        if checkpoint:
            checkpoint.write(rows, arrays)
        yield rows, arrays


def run_tasks(
    chunks: list[slice], task_for: Callable[[slice], Callable[[], T]], executor: Workers | None
) -> Iterator[tuple[slice, T]]:
    """As `run_chunks`, for results of any kind, with no checkpoint."""
    if executor is None:
        yield from ((rows, task_for(rows)()) for rows in chunks)
        return
    if hasattr(executor, "get_executor"):  # a Dask client, whose own futures are of another kind
        executor = executor.get_executor(pure=False, retries=2)
    if not hasattr(executor, "submit"):
        raise InputError("`executor` must be a Dask client or a concurrent.futures executor")
    waiting = chunks[::-1]
    running: dict[futures.Future[T], slice] = {}
    try:
        while waiting or running:
            while waiting and len(running) < _MOST_IN_FLIGHT:
                rows = waiting.pop()
                running[executor.submit(task_for(rows))] = rows
            for future in futures.wait(running, timeout=0.2, return_when=futures.FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    except StoichError:
        raise
    except (Exception, futures.CancelledError) as error:
        raise ComputationError(
            f"the executor failed ({type(error).__name__}: {error}); each worker needs stoichc and a C compiler"
        ) from error
    finally:
        for future in running:
            future.cancel()
