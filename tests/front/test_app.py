import json
import os
import re
import select
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from importlib import metadata

import pytest

from giveway._app import job
from giveway._app.model import Session, Watched, sliders
from giveway.agents.drivers import Defector
from giveway.scenarios.reading.loader import bundled, load
from giveway.sim.mesa_model.highway import Highway
from tests.analysis.test_animation import MOTORWAY

pytestmark = pytest.mark.filterwarnings("error::DeprecationWarning", "error::FutureWarning")

HAS_EXTRA = any(metadata.distributions(name="solara-assets"))
needs_extra = pytest.mark.skipif(not HAS_EXTRA, reason="the app extra is not installed")
# Chromium's own traffic is not the page's.
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
OWN_DRIVERS = """
from giveway._app import job
from giveway.agents.drivers import Cooperator

class Counted(Cooperator):
    def step(self):
        if self.model.steps == 3 and self.vehicle == 0:
            print("stepped", flush=True)

job.app("ring", {"time.warmup": 0, "traffic.cooperators": 1}, cooperator=Counted, port=0, browser=False)
"""
SLOW_FRAMES = """
import threading
import time
import giveway
import reacton
import solara
from giveway._app.charts import Charts

frame = Charts.frame
Charts.frame = lambda *arguments: time.sleep(0.1) or frame(*arguments)

# The rest of the page is slow too, and is rendered after the frame.
image = solara.Image
@reacton.component
def slow_image(picture, width, classes):
    time.sleep(0.1)
    return image(picture, width=width, classes=classes)
solara.Image = slow_image

# As on a busy machine, play gets going before the click that started it has been dealt with.
start = threading.Thread.start
def start_and_lag(thread):
    start(thread)
    if threading.current_thread() is not threading.main_thread():
        time.sleep(0.2)
threading.Thread.start = start_and_lag

giveway.app("ring", {"time.warmup": 0}, port=0, browser=False)
"""


@pytest.fixture(scope="module")
def chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    needs = {
        "Chromium on PATH": path,
        "the app extra": HAS_EXTRA,
        "Playwright (the dev extra)": any(metadata.distributions(name="playwright")),
    }
    if missing := [name for name, found in needs.items() if not found]:
        stop = pytest.fail if os.environ.get("GIVEWAY_REQUIRE_BROWSER") else pytest.skip
        stop(f"the browser test needs {' and '.join(missing)}")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@contextmanager
def serving(folder, *arguments):
    """Yields the server's standard output. It must stop cleanly on Ctrl-C, with nothing to complain of."""
    # Python hides a deprecation unless __main__ caused it; these are shown if our call did.
    strict = [
        f"-Werror::DeprecationWarning:giveway._app.{name}" for name in ("page", "charts", "model", "server")
    ]
    with (folder / "stderr").open("w+") as errors:
        server = subprocess.Popen(
            [sys.executable, *strict, *arguments],
            cwd=folder,
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
        )
        try:
            yield server.stdout
            server.send_signal(signal.SIGINT)
            assert server.wait(60) == 0
        finally:
            server.kill()
            server.communicate()
            errors.seek(0)
            complaints = [line for line in errors if not line.startswith("Compiling")]
            print(*complaints, sep="")
    assert not complaints


@contextmanager
def visiting(chromium, url):
    """Yields the page. A request to anywhere else is aborted and fails the test, as any page error does."""
    faults = []

    def admit(route):
        if route.request.url.startswith(f"{url}/"):
            route.continue_()
        else:
            faults.append(route.request.url)
            route.abort()

    page = chromium.new_page(viewport={"width": 1500, "height": 950}, service_workers="block")
    page.set_default_timeout(120_000)
    page.route("**/*", admit)
    own = f"{url.replace('http', 'ws')}/"
    page.route_web_socket(lambda address: not address.startswith(own), lambda ws: faults.append(ws.url))
    page.on("response", lambda response: response.status < 400 or faults.append(response.url))
    page.on("pageerror", lambda error: faults.append(error))
    page.goto(url)
    yield page
    page.close()
    assert not faults


def test_start_step_slide_and_reset_with_no_internet(chromium, tmp_path):
    from playwright.sync_api import expect

    with serving(tmp_path, "-m", "giveway", "app", "--port", "0", "--no-browser", "--json") as output:
        url = json.loads(output.readline())["url"]
        assert url.startswith("http://127.0.0.1:")
        with visiting(chromium, url) as page:
            state, settings = page.locator(".giveway-state"), page.locator(".giveway-settings")
            pictures = [page.locator(".giveway-road"), page.locator(".giveway-charts")]
            expect(state).to_contain_text("At 0 s")
            start = state.inner_text()
            for picture in pictures:
                expect(picture).to_have_js_property("naturalWidth", 1100)
                assert picture.bounding_box()["width"] > 1000
            before = [picture.screenshot() for picture in pictures]

            page.get_by_role("button", name="Step").click()
            expect(state).to_contain_text("At 1 s")
            page.get_by_role("button", name="▶").click()
            expect(state).to_contain_text(re.compile(r"At ([5-9]|\d\d+) s"))
            page.get_by_role("button", name="❚❚").click()
            expect(page.get_by_role("button", name="Step")).to_be_enabled()
            assert all(picture.screenshot() != old for picture, old in zip(pictures, before, strict=True))

            page.get_by_role("button", name="Reset").click()
            expect(state).to_have_text(start)
            for name in ("Demand (veh/h)", "Exit, beta", "Cooperators, Pc"):
                slider = page.get_by_role("slider", name=name)
                slider.press("Home")
                expect(slider).to_have_attribute("aria-valuenow", "0")
            page.get_by_role("button", name="Reset").click()
            expect(settings).to_contain_text("flow_vph = 0, beta = 0, cooperators = 0.")
            expect(state).to_contain_text("At 0 s")
            expect(state).to_contain_text(" 0 veh/h")


def test_play_can_be_paused_when_frames_are_slower_than_steps(chromium, tmp_path):
    from playwright.sync_api import expect

    with serving(tmp_path, "-c", SLOW_FRAMES) as output:
        url = re.search(r"http://[\d.:]+", output.readline())[0]
        with visiting(chromium, url) as page:
            state = page.locator(".giveway-state")
            expect(state).to_contain_text("At 0 s")
            for playing in (r"At ([5-9]|\d\d+) s", r"At \d\d+ s", r"At (1[5-9]|[2-9]\d|\d{3,}) s"):
                page.get_by_role("button", name="▶").click()
                expect(state).to_contain_text(re.compile(playing))
                page.get_by_role("button", name="❚❚").click()
                expect(page.get_by_role("button", name="Step")).to_be_enabled()
            # Ctrl-C must stop a server that is still playing.
            paused = state.inner_text()
            page.get_by_role("button", name="▶").click()
            expect(state).not_to_have_text(paused)


def test_a_script_can_watch_its_own_drivers(chromium, tmp_path):
    from playwright.sync_api import expect

    with serving(tmp_path, "-c", OWN_DRIVERS) as output:
        with visiting(chromium, re.search(r"http\S+", output.readline())[0]) as page:
            expect(page.get_by_role("slider", name="Density")).to_have_attribute("aria-valuenow", "0.2")
            for time in (1, 2, 3):
                page.get_by_role("button", name="Step").click()
                expect(page.locator(".giveway-state")).to_contain_text(f"At {time} s")
        assert select.select([output], [], [], 0)[0]
        assert output.readline() == "stepped\n"


@pytest.mark.parametrize("name", bundled())
def test_both_ends_of_every_slider_make_a_model(name):
    scenario = load(name, {"time.warmup": 5}).model_copy(update={"sweep": {}})
    for end in ("min", "max"):
        values = {key: slider[end] for key, slider in sliders(scenario).items()}
        running = sliders(Watched(Session(scenario, {}), **values).settings)
        assert {key: slider["value"] for key, slider in running.items()} == values


def test_the_sliders_fit_the_scenario():
    assert list(sliders(load("ring"))) == ["density", "cooperators"]
    assert list(sliders(load("on-ramp"))) == ["flow_vph", "beta", "cooperators"]
    rising = load({"traffic": {"alpha": 0.1, "demand": [{"time_s": 0, "factor": 3}]}})
    assert sliders(rising)["alpha"]["max"] == 0.33


@pytest.mark.parametrize("mix", [{}, {"traffic.shares": [0.1, 0.6, 0.3]}])
def test_the_slider_of_the_first_strategy_keeps_the_proportions_of_the_others(mix):
    strategies = [{"name": "a", "share": 0.1}, {"name": "b", "share": 0.6}, {"name": "c"}]
    scenario = load({"strategies": strategies, "time": {"warmup": 0}}, mix)
    slider = sliders(scenario)["cooperators"]
    assert (slider["label"], slider["value"]) == ("Share of a", 0.1)
    assert Watched(Session(scenario, {}), cooperators=0.4).plan.shares == pytest.approx((0.4, 0.4, 0.2))
    assert "cooperators" not in sliders(load({"strategies": [{"name": "a"}]}))


def test_the_page_keeps_seconds_and_strategies_at_another_scale():
    watched = Watched(Session(load(MOTORWAY), {}))
    for _ in range(4):
        watched.step()
    shown = watched.positions()
    assert {watched.time_s} == set(shown["time_s"]) == {5.0}
    drawn = set(zip(shown["lane"], shown["cell"], shown["strategy"], strict=True))
    assert drawn == {(agent.lane, agent.cell, agent.strategy) for agent in watched.agents}
    assert shown["strategy"].nunique() > 2


def test_a_driver_that_fails_stops_the_run_and_is_reported():
    class Wrong(Defector):
        def change_lane(self):
            return "left" if self.model.steps > 2 else 0

    watched = Watched(Session(load("ring", {"time.warmup": 0}), {"defector": Wrong}))
    while watched.running:
        watched.step()
    assert "Wrong.change_lane returned 'left'" in str(watched.fault)
    assert len(watched.history) == 3


def test_the_page_shows_the_same_run_and_does_not_stop_at_its_end():
    scenario = load("on-ramp", {"time.steps": 3})
    watched, plain = Watched(Session(scenario, {})), Highway(scenario)
    plain.run_model()
    for _ in range(3):
        watched.step()
    assert watched.running
    shown = watched.positions()
    assert set(zip(shown["lane"], shown["cell"], strict=True)) == {(a.lane, a.cell) for a in plain.agents}
    assert set(shown["time_s"]) == {3}


def test_without_the_extra_the_message_says_what_to_install(cli, monkeypatch):
    monkeypatch.setattr(job, "_NEEDED", ("solara", "not-installed"))
    outcome = cli("app")
    assert outcome.code == 2
    assert 'pip install ".[app]"' in outcome.err


@needs_extra
def test_a_port_in_use_is_refused_unless_it_is_the_default(cli, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        outcome = cli("app", "--port", port)
        assert outcome.code == 2
        assert f"Cannot listen on 127.0.0.1, port {port}" in outcome.err
        monkeypatch.setattr(job, "_USUAL_PORT", port)
        with job._listen("127.0.0.1", None) as other:
            assert other.getsockname()[1] != port


def test_an_address_that_others_can_reach_gets_a_warning(capsys):
    for host, url, warned in (("0.0.0.0", "http://localhost:80", True), ("::1", "http://[::1]:80", False)):
        assert job._url(host, 80) == url
        assert ("no password" in capsys.readouterr().err) == warned


@needs_extra
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["onramp"], "Did you mean on-ramp"),
        (["--set", "time.warmup=1000000"], "too long to wait"),
        (["--port", "70000"], "The port is 70000"),
        (["--port", "0", "--set", "road.cells=2000000"], "too many for an agent"),
    ],
)
def test_bad_input_is_refused_before_serving(cli, arguments, message):
    outcome = cli("app", "--no-browser", *arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
