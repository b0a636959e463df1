"""Tasks on an executor or a Dask cluster, and what to say when that goes wrong."""

import pickle
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent import futures
from types import FunctionType
from typing import Any, Protocol, TypeVar, cast

from stoichc.errors import ComputationError, InputError, StoichError
from stoichc.notices import announce
from stoichc.progress import stage
from stoichc.version import VERSION


class DaskClient(Protocol):
    status: str

    def get_executor(self, *, pure: bool, retries: int) -> futures.Executor: ...

    def nthreads(self, *, callback_timeout: float) -> Mapping[str, int]: ...


Workers = futures.Executor | DaskClient
T = TypeVar("T")
Reply = tuple[str | None, str, Any]
"""A worker's release of stoichc, if it has one; its host; and the task's result, if the release is ours."""

_MOST_IN_FLIGHT = 512
_POLL_SECONDS, _ANSWER_SECONDS = 1.0, 5.0
_WAITING_FOR = {
    "workers": "the cluster has no workers; the job waits until one joins",
    "the scheduler": "the Dask scheduler does not answer; the job waits for it",
}


def _run_if_same_release(release: str, task: bytes | Callable[[], object]) -> Reply:
    """Runs on a worker, which may have any release or none. So it uses no name of this module."""
    import importlib.util
    import pickle
    import platform

    own = importlib.import_module("stoichc").__version__ if importlib.util.find_spec("stoichc") else None
    if own != release:
        return own, platform.node(), None
    return own, platform.node(), (pickle.loads(task) if isinstance(task, bytes) else task)()


class _Dispatcher:
    def __init__(self, workers: Workers) -> None:
        self._client: DaskClient | None = None
        self._run: Callable[..., Reply] = _run_if_same_release
        self._announced: set[str] = set()
        if hasattr(workers, "get_executor"):  # a Dask client, whose own futures are of another kind
            self._client, workers = cast(DaskClient, workers), workers.get_executor(pure=False, retries=2)
            # Dask sends a copy whole, as it cannot be imported. The scheduler then needs no stoichc at all.
            self._run = FunctionType(_run_if_same_release.__code__, {"__name__": "__main__"})
        if not hasattr(workers, "submit"):
            raise InputError("`executor` must be a Dask client or a concurrent.futures executor")
        self._executor = workers

    @property
    def is_cut_off(self) -> bool:
        return self._client is not None and self._client.status != "running"

    def submit(self, task: Callable[[], object]) -> futures.Future[Reply]:
        """The task goes as bytes, as another release might fail to unpickle it, or take it to mean something else."""
        is_local = isinstance(self._executor, futures.ThreadPoolExecutor)
        return self._executor.submit(self._run, VERSION, task if is_local else pickle.dumps(task))

    def finished(self, running: Iterable[futures.Future[Reply]]) -> list[futures.Future[Reply]]:
        """Waits for some. Those that failed come last, so that the others are kept."""

        def poll() -> set[futures.Future[Reply]]:
            return futures.wait(running, _POLL_SECONDS, futures.FIRST_COMPLETED).done

        while not (done := poll()):
            if missing := self._missing():
                if missing not in self._announced:
                    self._announced.add(missing)
                    announce([_WAITING_FOR[missing]])
                with stage(f"waiting for {missing}"):
                    while not poll() and self._missing() == missing:
                        pass
        return sorted(done, key=lambda one: one.cancelled() or bool(one.exception()) or one.result()[0] != VERSION)

    def has_mislaid(self, future: futures.Future[Reply]) -> bool:
        """If a worker dies just as it hands over a result, Dask's executor takes that result for an exception."""
        error = None if future.cancelled() else future.exception()
        return self._client is not None and isinstance(error, AttributeError) and error.name == "with_traceback"

    def _missing(self) -> str:
        """What a cluster lacks to get on, or ""."""
        if self._client is None:
            return ""
        if self.is_cut_off:
            raise futures.CancelledError
        try:
            return "" if self._client.nthreads(callback_timeout=_ANSWER_SECONDS) else "workers"
        except OSError:  # TimeoutError is one
            return "the scheduler"

    def cause(self, error: BaseException) -> str:
        if self.is_cut_off:
            return "the connection to the Dask scheduler was lost"
        if isinstance(error, futures.CancelledError):
            return "the work was cancelled, as when a cluster is restarted or an executor is shut down"
        if isinstance(error, futures.BrokenExecutor) or type(error).__name__ == "KilledWorker":
            return "the workers died, as when they run out of memory or of time"
        needs = f"; each worker needs stoichc {VERSION}" if isinstance(error, ImportError) else ""
        return f"the executor failed ({type(error).__name__}: {error}){needs}"


def _result(reply: Reply) -> Any:
    release, host, result = reply
    if release != VERSION:
        has = f"stoichc {release}" if release else "no stoichc"
        raise ComputationError(f"a worker on {host} has {has}, and this is {VERSION}; install the same on every worker")
    return result


def run_on(
    workers: Workers, chunks: list[slice], task_for: Callable[[slice], Callable[[], T]]
) -> Iterator[tuple[slice, T]]:
    """Each chunk with its result, as they finish. Tasks are sent before there are workers, as a cluster may grow."""
    dispatcher, waiting = _Dispatcher(workers), chunks[::-1]
    running: dict[futures.Future[Reply], slice] = {}
    try:
        while waiting or running:
            while waiting and len(running) < _MOST_IN_FLIGHT:
                rows = waiting.pop()
                running[dispatcher.submit(task_for(rows))] = rows
            for future in dispatcher.finished(running):
                if dispatcher.has_mislaid(future):
                    waiting.append(running.pop(future))
                else:
                    yield running.pop(future), _result(future.result())
    except (StoichError, Warning):
        raise
    except Exception as error:
        raise ComputationError(dispatcher.cause(error)) from error
    finally:
        for future in () if dispatcher.is_cut_off else running:
            future.cancel()
