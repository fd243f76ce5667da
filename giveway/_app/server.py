"""Serving the page, with nothing fetched from or sent to the internet."""

import contextlib
import os
import socket
import warnings
from typing import Any

from giveway.scenarios.reading.schema import Scenario


def serve(listener: socket.socket, scenario: Scenario, classes: dict[str, Any]) -> None:
    """Serve until Ctrl-C."""
    # Solara's advice to Mesa's authors, and on embedding the page in another site
    warnings.filterwarnings("ignore", r".*solara_viz\.py.*despite early return|Cookies with samesite")
    import solara.server.settings
    import solara.settings
    import uvicorn

    from giveway._app import model, page

    page.served.update(scenario=scenario, classes=classes)
    solara.server.settings.main.mode = "production"
    solara.server.settings.telemetry.mixpanel_enable = False
    solara.server.settings.theme.show_banner = False
    solara.server.settings.theme.loader = "plain"
    solara.server.settings.kernel.cull_timeout = "10m"  # frees the model of a tab that has gone silent
    # Scripts and fonts come from the solara-assets package, and there is no CDN to fall back on.
    solara.settings.assets.proxy, solara.settings.assets.cdn = True, "offline:"
    os.environ["SOLARA_APP"] = "giveway._app.page"
    from solara.server.starlette import app

    server = uvicorn.Server(uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=2))
    model.closing.clear()
    try:
        with contextlib.suppress(KeyboardInterrupt):
            server.run([listener])
    finally:
        model.closing.set()
