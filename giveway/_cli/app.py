"""`giveway app`"""

import json
from typing import Annotated

import typer

from giveway._cli import common


def app(
    scenario: common.ScenarioName = "on-ramp",
    settings: common.Settings = None,
    rules: common.Rules = None,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where to listen. The default serves this machine only.")
    ] = "127.0.0.1",
    port: Annotated[
        int | None, typer.Option(metavar="N", help="0 takes any free port. Default: 8765 if it is free.")
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open the page in a browser.")] = True,
    as_json: common.AsJson = False,
) -> None:
    """Watch a scenario in the browser, with sliders and plots."""
    loaded = common.load_scenario(scenario, settings, rules)
    from giveway._app import job

    def ready(url: str) -> None:
        print(json.dumps({"url": url}) if as_json else job.announcement(url), flush=True)

    job.serve(loaded, {}, host, port, browser, ready)
