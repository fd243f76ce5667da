"""The page: Mesa's SolaraViz around the road and its plots."""

import io
from typing import Any

import solara
from mesa.visualization import SolaraViz
from mesa.visualization.utils import update_counter
from PIL import Image
from reacton.core import get_render_context

from giveway._app.charts import Charts
from giveway._app.model import Session, Watched, sliders
from giveway.analysis.plots.road_view import RoadView, clock

_WIDTH = 1100
# SolaraViz puts a component in a half-width tile under a tab; the road needs the whole page.
_STYLE = """
.v-tabs, .vue-resizable-handle { display: none !important }
.vue-grid-layout, .vue-grid-item { height: auto !important }
.vue-grid-item { position: static !important; width: 100% !important; transform: none !important }
"""

# The scenario and the driver classes. Solara makes the page itself, with no arguments.
served: dict[str, Any] = {}


def _png(picture: Image.Image) -> bytes:
    file = io.BytesIO()
    picture.save(file, "PNG", compress_level=1)
    return file.getvalue()


@solara.component
def Road(model: Watched) -> None:
    update_counter.get()
    model.rendering = get_render_context().thread_lock
    view = solara.use_memo(lambda: RoadView(model.settings, model.cells, _WIDTH), [model.session])
    charts = solara.use_memo(lambda: Charts(model, _WIDTH), [model.session])
    scale = model.plan.scale
    running = ", ".join(
        f"{key} = {round(slider['value'], 3):g}" for key, slider in sliders(model.settings).items()
    )
    with solara.Column(gap="4px", style={"max-width": f"{_WIDTH}px"}):
        if model.fault:
            style = {"white-space": "pre-wrap", "color": "#B00020", "font-weight": "bold"}
            solara.Text(f"Stopped: {model.fault}", style=style, classes=["giveway-fault"])
        solara.Text(f"Running with {running}. Sliders take effect on Reset.", classes=["giveway-settings"])
        solara.Text(
            f"At {clock(model.time_s, scale.step_s)} after the warm-up: {len(model.agents):,} vehicles, "
            f"{model.density * scale.vpkm:.1f} veh/km and {model.flux * scale.vph:,.0f} veh/h per lane.",
            classes=["giveway-state"],
        )
        solara.Image(
            _png(view.frame(model.positions(), model.time_s)), width="100%", classes=["giveway-road"]
        )
        solara.Image(_png(charts.frame(model)), width="100%", classes=["giveway-charts"])


@solara.component
def Page() -> None:
    model = solara.use_memo(lambda: Watched(Session(**served)), [])
    solara.Title("giveway")
    solara.Style(_STYLE)
    SolaraViz(
        model,
        components=[(Road, 0)],
        model_params={"session": model.session, **sliders(model.session.scenario)},
        name=model.settings.title or "giveway",
        play_interval=50,
    )
