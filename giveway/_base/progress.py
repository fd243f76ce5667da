"""Progress bars on standard error."""

import html
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

LOG_EVERY_S = 10
DRAW_EVERY_S = 0.3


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
    if console.is_jupyter:
        # rich would want ipywidgets here, and warn if it is missing.
        from IPython.display import display

        blank = {"text/plain": "", "text/html": ""}
        output = display(blank, raw=True, display_id=True)

        def draw(share: float) -> None:
            words = f"{label}: {share:.0%}"
            bar = f'<progress value="{share:.3f}"></progress> {html.escape(words)}'
            output.update({"text/plain": words, "text/html": bar}, raw=True)

        try:
            yield _now_and_then(draw, total, DRAW_EVERY_S)
        finally:
            output.update(blank, raw=True)
    elif console.is_terminal:
        with Progress(console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(label.replace("[", r"\["), total=total)
            yield lambda amount: bar.advance(task, amount)
    else:
        yield _now_and_then(
            lambda share: print(f"{label}: {share:.0%}", file=sys.stderr, flush=True), total, LOG_EVERY_S
        )


def _now_and_then(tell: Callable[[float], None], total: float, every_s: float) -> Callable[[float], None]:
    done, told = 0.0, time.monotonic()

    def report(amount: float) -> None:
        nonlocal done, told
        done += amount
        if time.monotonic() - told > every_s:
            told = time.monotonic()
            tell(done / max(total, 1))

    return report
