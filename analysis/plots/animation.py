"""A GIF of the end of a run."""

from pathlib import Path

import pandas as pd
from PIL import Image

from giveway._base.atomic import atomic
from giveway.analysis.plots.road_view import RoadView
from giveway.scenarios.reading.plan import Plan, plan_of
from giveway.scenarios.reading.schema import Scenario

_STEPS = 90
_FRAMES_PER_STEP = 3  # a vehicle jumps several cells in a step, which the eye cannot follow
_FRAME_MS = 60
_WIDTH = 900
_ZOOM_M, _PLAIN_CELLS = 600, 500


def write_animation(scenario: Scenario, time_space: pd.DataFrame, path: Path) -> None:
    plan = plan_of(scenario)
    view, step_s = RoadView(scenario, _shown(plan), _WIDTH), plan.scale.step_s
    step = (time_space["time_s"] / step_s).round()
    steps = {
        k * step_s: time_space[step == k] for k in range(max(1, plan.steps - _STEPS + 1), plan.steps + 1)
    }
    # One palette, so that a frame stores only what has moved. The legend puts every colour in any frame.
    colours = 32 if len(plan.strategies) <= 2 else 128
    palette = view.frame(steps[max(steps)], max(steps)).quantize(colours, Image.Quantize.FASTOCTREE)
    frames = (
        view.frame(positions, time, part / _FRAMES_PER_STEP).quantize(
            palette=palette, dither=Image.Dither.NONE
        )
        for time, positions in steps.items()
        for part in range(1, _FRAMES_PER_STEP + 1)
    )
    with atomic(path) as partial:
        next(frames).save(partial, "GIF", save_all=True, append_images=frames, duration=_FRAME_MS, loop=0)


def _shown(plan: Plan) -> slice:
    """The first bottleneck and the queue before it, or the start of a road that has none."""
    neck = plan.first_bottleneck
    if neck is None:
        return slice(0, min(plan.cells, _PLAIN_CELLS))
    # Whatever the scale, vehicles stay large enough to tell apart, and within what a run records.
    zoom = min(max(plan.scale.cells(_ZOOM_M), 40), 300)
    before = zoom // 2 if any(way.nose == neck for way in plan.exits) else zoom * 3 // 4
    first = max(0, min(neck - before, plan.cells - zoom))
    return slice(first, min(plan.cells, first + zoom))
