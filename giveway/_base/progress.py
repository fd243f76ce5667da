"""Progress bars on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

LOG_EVERY_S = 10


@contextmanager
def progress_bar(label: str, total: float, show: bool = True) -> Iterator[Callable[[float], None]]:
    """Yield a function that reports more work done.

    A terminal or notebook gets a bar. A log file gets a line now and then, so short jobs stay silent.
    """
    if not show:
        yield lambda amount: None
        return
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    if console.is_terminal or console.is_jupyter:
        with Progress(console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(label.replace("[", r"\["), total=total)
            yield lambda amount: bar.advance(task, amount)
        return
    done, logged = 0.0, time.monotonic()

    def log(amount: float) -> None:
        nonlocal done, logged
        done += amount
        if time.monotonic() - logged > LOG_EVERY_S:
            logged = time.monotonic()
            print(f"{label}: {done / max(total, 1):.0%}", file=sys.stderr, flush=True)

    yield log
