"""A scenario, live in the browser."""

import errno
import ipaddress
import socket
import sys
import threading
import webbrowser
from collections.abc import Callable, Mapping
from importlib import metadata
from typing import Any

from giveway._base.errors import InputError
from giveway.agents.drivers import Cooperator, Defector, Merger
from giveway.scenarios.reading.loader import Source, load, without_sweep
from giveway.scenarios.reading.rules import Rules
from giveway.scenarios.reading.schema import Scenario

MAX_WARMUP = 100_000  # every Reset waits for the warm-up
_USUAL_PORT = 8765
_NEEDED = ("solara", "solara-assets", "altair")


def app(
    scenario: Source | None = "on-ramp",
    overrides: Mapping[str, Any] | None = None,
    *,
    cooperator: type[Cooperator] = Cooperator,
    defector: type[Defector] = Defector,
    merger: type[Merger] = Merger,
    host: str = "127.0.0.1",
    port: int | None = None,
    browser: bool = True,
    rules: Rules = None,
) -> None:
    """Show a scenario in the browser, with sliders and live plots, until Ctrl-C.

    It needs the app extra. Call it from a script, not a notebook.

    Parameters
    ----------
    scenario, overrides
        A scenario and changes to it, as for `giveway.load`.
    cooperator, defector, merger
        The classes that agents are made from, as for `giveway.Highway`.
    host
        The address to listen on. The page has no password, and by default serves this machine only.
    port
        0 takes any free port. By default it is 8765, if that is free.
    browser
        Whether to open the page in a browser.
    rules
        The code of the rules that the scenario names, as for `giveway.load`.

    Examples
    --------
    >>> import giveway
    >>> giveway.app("lane-drop", {"time.warmup": 0})  # doctest: +SKIP
    giveway is at http://127.0.0.1:8765 (Ctrl-C stops it)
    """
    classes = {"cooperator": cooperator, "defector": defector, "merger": merger}
    loaded = load(scenario, overrides, rules=rules)
    serve(loaded, classes, host, port, browser, lambda url: print(announcement(url), flush=True))


def announcement(url: str) -> str:
    return f"giveway is at {url} (Ctrl-C stops it)"


def serve(
    scenario: Scenario,
    classes: dict[str, Any],
    host: str,
    port: int | None,
    browser: bool,
    ready: Callable[[str], None],
) -> None:
    loaded = without_sweep(scenario)
    if loaded.time.warmup > MAX_WARMUP:
        raise InputError(f"time.warmup is above {MAX_WARMUP:,}, too long to wait for in the app. Lower it.")
    if not all(any(metadata.distributions(name=name)) for name in _NEEDED):
        raise InputError('The app needs the app extra. In your copy of giveway, run: pip install ".[app]"')
    with _listen(host, port) as listener:
        from giveway._app import model, server

        trial = model.Watched(model.Session(loaded, classes))
        trial.step()  # compiles, and fails here if it is going to
        if trial.fault:
            raise trial.fault
        url = _url(*listener.getsockname()[:2])
        ready(url)
        if browser:
            # A browser in the terminal would block until it closed.
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        server.serve(listener, loaded, classes)


def _listen(host: str, port: int | None) -> socket.socket:
    if port is not None and not 0 <= port <= 65535:
        raise InputError(f"The port is {port}. Choose one from 1 to 65535, or 0 for any that is free.")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, _USUAL_PORT if port is None else port), family=family)
    except (OSError, TypeError) as error:
        if port is None and getattr(error, "errno", None) == errno.EADDRINUSE:
            return _listen(host, 0)
        reason = str(getattr(error, "strerror", error)).partition(" (while")[0]
        where = f"{host}, port {port}" if port else host
        raise InputError(f"Cannot listen on {where}: {reason}. Choose another host or port.") from None


def _url(host: str, port: int) -> str:
    address = ipaddress.ip_address(host)
    if not address.is_loopback:
        print("Warning: the app has no password, and other machines can reach this address.", file=sys.stderr)
    if address.is_unspecified:
        host = "localhost"
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
