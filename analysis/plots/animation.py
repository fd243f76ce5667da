"""A GIF of the end of a run."""

from pathlib import Path

import pandas as pd
from PIL import Image

from giveway._base.atomic import atomic
from giveway.analysis.plots.road_view import RoadView
from giveway.scenarios.reading.layout import first_bottleneck
from giveway.scenarios.reading.schema import Scenario

_STEPS = 90
_FRAMES_PER_STEP = 3  # a vehicle jumps several cells in a step, which the eye cannot follow
_FRAME_MS = 60
_WIDTH = 900
_ZOOM_CELLS, _PLAIN_CELLS = 80, 500


def write_animation(scenario: Scenario, time_space: pd.DataFrame, path: Path) -> None:
    view, last = RoadView(scenario, _shown(scenario), _WIDTH), scenario.time.steps
    times = range(max(1, last - _STEPS + 1), last + 1)
    steps = {time: time_space[time_space["time_s"] == time] for time in times}
    # One palette, so that a frame stores only what has moved. The legend puts every colour in any frame.
    palette = view.frame(steps[last], last).quantize(32, Image.Quantize.FASTOCTREE)
    frames = (
        view.frame(positions, time, part / _FRAMES_PER_STEP).quantize(
            palette=palette, dither=Image.Dither.NONE
        )
        for time, positions in steps.items()
        for part in range(1, _FRAMES_PER_STEP + 1)
    )
    with atomic(path) as partial:
        next(frames).save(partial, "GIF", save_all=True, append_images=frames, duration=_FRAME_MS, loop=0)


def _shown(scenario: Scenario) -> slice:
    """The first bottleneck and the queue before it, or the start of a road that has none."""
    cells, neck = scenario.road.cells, first_bottleneck(scenario)
    if neck is None:
        return slice(0, min(cells, _PLAIN_CELLS))
    first = max(0, min(neck - _ZOOM_CELLS * 3 // 4, cells - _ZOOM_CELLS))
    return slice(first, min(cells, first + _ZOOM_CELLS))
