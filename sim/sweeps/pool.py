"""Spreading tasks over threads or a Dask cluster.

The engine releases the GIL, so threads use every core and a script needs no main guard.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any, TypeVar

from giveway._base.errors import InputError
from giveway._base.versions import ENGINE, VERSION

Task = TypeVar("Task")
Report = Callable[[float], None]
MAX_WORKERS = 1024
_CONNECT_TIMEOUT_S = 10
_WATCH_EVERY_S = 2.0


def count_workers(workers: int | None) -> int:
    if workers is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"workers is {workers}. Give 1 to {MAX_WORKERS}, or leave it out to use every core.")
    return workers


@contextmanager
def threads(workers: int, report: Report) -> Iterator[tuple[Executor, Report]]:
    """A pool, and the function by which its tasks report progress. On leaving, that function stops them."""
    stopping = threading.Event()

    def heed(amount: float) -> None:
        if stopping.is_set():
            raise CancelledError
        report(amount)

    pool = ThreadPoolExecutor(workers)
    try:
        yield pool, heed
    finally:
        stopping.set()
        pool.shutdown(cancel_futures=True)


@contextmanager
def cluster(scheduler: Any) -> Iterator[tuple[Executor, int]]:
    """The executor of a Dask client or scheduler address, and its number of threads."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. Install it with: pip install "dask[distributed]"') from None
    client = scheduler
    if not isinstance(scheduler, Client):
        try:
            client = Client(scheduler, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"No Dask scheduler answers at {scheduler} ({error}). Start one with `dask scheduler`, "
                "and give the address that it prints."
            ) from None
    executor, stopping = _Remote(client), threading.Event()
    try:
        executor.check_workers()
        count = sum(client.nthreads().values())
        threading.Thread(target=_watch, args=(client, count > 0, stopping), daemon=True).start()
        yield executor, count
    except InputError:
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.filename:
            raise  # the caller's own file, and no fault of the cluster
        advice = "Check that the scheduler is up, and that every worker has this version of giveway."
        raise ConnectionError(f"The cluster failed with {error!r:.300}. {advice}") from error
    finally:
        stopping.set()
        executor.shutdown(wait=False)
        if client is not scheduler:
            client.close()


class _Remote(Executor):
    """Sends each task as bytes, which a worker opens only if it has the same giveway.

    Dask would open the task on arrival. A worker that cannot do so leaves the cluster without a word.
    """

    def __init__(self, client: Any) -> None:
        self._client, self._executor = client, client.get_executor(pure=False)
        wanted = f"{VERSION} (engine {ENGINE})"

        # These are sent as code, being local, so they may name nothing of this module.
        def fault() -> str:
            try:
                from giveway._base import versions
            except ImportError:
                return f"has no giveway {wanted}"
            found = f"{versions.VERSION} (engine {versions.ENGINE})"
            return "" if found == wanted else f"has giveway {found}, and this is {wanted}"

        def giveway_task(task: bytes) -> Any:
            import pickle

            if reason := fault():
                raise ImportError(f"A worker that joined later {reason}")
            job, arguments, options = pickle.loads(task)
            return job(*arguments, **options)

        self._fault, self._open = fault, giveway_task

    def check_workers(self) -> None:
        # A worker that is just leaving cannot answer, and will get no task.
        faults = self._client.run(self._fault, on_error="ignore")
        if unfit := sorted((address, fault) for address, fault in faults.items() if fault):
            others = f" {len(unfit)} of the {len(faults)} workers are unfit." if len(unfit) > 1 else ""
            raise InputError(
                f"The Dask worker at {' '.join(unfit[0])}.{others} Install the same giveway in every "
                "worker's Python, and start the workers again."
            )

    def submit(self, job: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future[Any]:
        import cloudpickle

        return self._executor.submit(self._open, cloudpickle.dumps((job, arguments, options)))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._executor.shutdown(wait)


def _watch(client: Any, had_workers: bool, stopping: threading.Event) -> None:
    """Say when the last worker goes. Waiting is right, as a batch queue may start others."""
    while not stopping.wait(_WATCH_EVERY_S):
        with suppress(Exception):  # a lost scheduler fails the tasks, which reports it
            has_workers = bool(client.nthreads())
            if has_workers != had_workers and not stopping.is_set():
                gone = (
                    "No Dask worker is left. Waiting for one to join: start one, or press Ctrl-C. "
                    "A sweep with a folder keeps its finished runs."
                )
                print("A Dask worker has joined." if has_workers else gone, file=sys.stderr, flush=True)
            had_workers = has_workers


def as_done(
    executor: Executor, job: Callable[[Task], Any], tasks: Iterable[Task], in_flight: int
) -> Iterator[tuple[Task, Any]]:
    """Each task with its result as it finishes. Only `in_flight` tasks exist at a time."""
    waiting = iter(tasks)
    pending: dict[Future[Any], Task] = {}
    while True:
        pending |= {executor.submit(job, task): task for task in islice(waiting, in_flight - len(pending))}
        if not pending:
            return
        # The timeout lets Ctrl-C through on Windows.
        for future in wait(pending, timeout=1, return_when=FIRST_COMPLETED).done:
            yield pending.pop(future), future.result()
