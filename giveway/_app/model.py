"""The model behind the page: a Highway that is made from the sliders and remembers its recent past."""

import threading
from collections import deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from giveway._base.errors import InputError
from giveway.scenarios.reading.fields import MAX_FLOW_VPH
from giveway.scenarios.reading.plan import plan_of
from giveway.scenarios.reading.schema import Scenario
from giveway.sim.mesa_model.highway import Highway
from giveway.sim.recording.recorder import PICTURE_STEPS, picture_cells, snapshots

_MOST_POINTS = 5000
closing = threading.Event()  # ends play in every tab, whose threads would keep Python from exiting


@dataclass(eq=False)
class Session:
    """What one browser tab keeps from reset to reset. `points` holds (density, flux) for earlier steps."""

    scenario: Scenario
    classes: dict[str, Any]
    points: deque[tuple[float, float]] = field(default_factory=lambda: deque(maxlen=_MOST_POINTS))


def sliders(scenario: Scenario) -> dict[str, dict[str, Any]]:
    """Mesa's description of a slider for each key of [traffic] that it makes sense to vary."""
    traffic, plan = scenario.traffic, plan_of(scenario)
    # The scenario's demand profile multiplies the slider, and its peak must stay in range too.
    peak = max([1.0, *(point.factor for point in traffic.demand or [])])
    most_flow = min(plan.scale.vph * plan.lanes, MAX_FLOW_VPH // peak)  # a vehicle a step in each lane
    first = f"Share of {scenario.strategies[0].name}" if scenario.strategies else "Cooperators, Pc"
    values = traffic.model_dump() | {"cooperators": plan.shares[0] if len(plan.shares) > 1 else None}
    ranges = {
        "alpha": ("Demand, alpha", 100 // peak / 100, 0.01),
        "flow_vph": ("Demand (veh/h)", most_flow // 50 * 50, 50),
        "density": ("Density", 1, 0.01),
        "beta": ("Exit, beta", 1, 0.01),
        "cooperators": (first, 1, 0.01),
    }
    return {
        key: {
            "type": "SliderFloat",
            "label": label,
            "value": value,
            "min": 0,
            "max": max(top, value),
            "step": step,
        }
        for key, (label, top, step) in ranges.items()
        if (value := values[key]) is not None
    }


class Watched(Highway):
    """Starts where the warm-up ends, and runs for as long as it is stepped or until a `fault`."""

    # SolaraViz makes a model by passing each slider as a keyword.
    def __init__(
        self,
        session: Session,
        alpha: float | None = None,
        flow_vph: float | None = None,
        density: float | None = None,
        beta: float | None = None,
        cooperators: float | None = None,
    ) -> None:
        given = {
            "alpha": alpha,
            "flow_vph": flow_vph,
            "density": density,
            "beta": beta,
            "cooperators": cooperators,
        }
        overrides = {f"traffic.{key}": value for key, value in given.items() if value is not None}
        super().__init__(session.scenario, overrides, **session.classes)
        self.session, self.plan = session, self._simulation.plan
        self.cells = picture_cells(self.plan)
        self.history: deque[np.ndarray] = deque(maxlen=PICTURE_STEPS)
        self.points: deque[tuple[float, float]] = deque(maxlen=PICTURE_STEPS)
        self.rendering = threading.Lock()  # the page's own, once it shows this model
        self.fault: InputError | None = None
        self._remember()
        for _ in range(self.settings.time.warmup):
            self.step()

    @property
    def measured_steps(self) -> int:
        return self.steps - self.plan.warmup

    @property
    def time_s(self) -> float:
        return self.measured_steps * self.plan.scale.step_s

    def step(self) -> None:
        # Solara redraws until a pass sees no change. If play stepped during every pass, the click that
        # started it would never return, and no other click would be heard.
        with self.rendering:
            pass
        try:
            if not self.fault:
                super().step()
        except InputError as error:  # from a user's rule or driver
            self.fault = error
        self.running = not self.fault and not closing.is_set()
        if self.fault:
            return
        if self.measured_steps > -PICTURE_STEPS:
            self._remember()

    def positions(self) -> pd.DataFrame:
        return snapshots(self.plan, self.history[-1][None], self.measured_steps, self.cells.start)

    def _remember(self) -> None:
        self.history.append(self._simulation.frame(self.cells))
        self.points.append((self.density, self.flux))
        if self.measured_steps >= 0:
            self.session.points.append(self.points[-1])
