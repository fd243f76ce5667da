"""Spreading tasks over threads or a Dask cluster.

The engine releases the GIL, so threads use every core and a script needs no main guard.
"""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeVar

from giveway._base.errors import InputError

Task = TypeVar("Task")
Report = Callable[[float], None]
MAX_WORKERS = 1024
_CONNECT_TIMEOUT_S = 10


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
    executor = client.get_executor(pure=False)
    try:
        yield executor, sum(client.nthreads().values())
    except InputError:
        raise
    except Exception as error:
        advice = "Check that the scheduler is up, and that it and every worker have giveway installed."
        raise ConnectionError(f"The cluster failed with {error!r:.300}. {advice}") from error
    finally:
        executor.shutdown(wait=False)
        if client is not scheduler:
            client.close()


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
