"""The live plots. Their axes are fixed, so that a frame redraws only the data."""

import math

import numpy as np
from PIL import Image

from giveway._app.model import Watched
from giveway.analysis.plots.road_view import Frames
from giveway.analysis.plots.style import COLOURS, SEQUENTIAL, canvas, new_figure, unit
from giveway.sim.engine.lattice import CLASS_BITS, SPEED
from giveway.sim.recording.recorder import PICTURE_STEPS

_ROWS = 250  # about the pixels of the time-space plot; cells that share one show their slowest vehicle


class Charts:
    def __init__(self, model: Watched, width: int) -> None:
        plan, scale = model.plan, model.plan.scale
        past_s = PICTURE_STEPS * scale.step_s
        limits = [*plan.lane_limits, *(section.limit or 0 for section in plan.sections)]
        figure = new_figure((width / 100, 3.5), dpi=100)
        left, right = (canvas(ax)[1] for ax in figure.subplots(1, 2, width_ratios=(2, 3)))
        left.set(
            title="Flux and density of the main lanes",
            xlabel=f"Density ({unit('density', 'physical')[0]})",
            ylabel=f"Flux ({unit('flux', 'physical')[0]})",
            xlim=(0, scale.vpkm),
            ylim=(0, 1.2 * scale.vph),
        )
        self._earlier, self._recent, self._now = (
            left.plot([], [], ".", color="#BBBBBB", ms=3, label="Earlier")[0],
            left.plot([], [], "-", color=COLOURS[0], label=f"Last {past_s:.0f} s")[0],
            left.plot([], [], "X", color=COLOURS[1], mec="white", ms=10, label="Now", clip_on=False)[0],
        )
        left.legend(frameon=False, loc="upper right")
        right.set(
            title="Time and space: the slowest vehicle of any lane",
            xlabel="Time before now (s)",
            ylabel="Position (m)",
        )
        cells = model.cells.stop - model.cells.start
        self._bands = np.arange(0, cells, math.ceil(cells / _ROWS))
        self._speeds = np.full((len(self._bands), PICTURE_STEPS), np.nan, np.float32)
        self._picture = right.imshow(
            self._speeds,
            origin="lower",
            aspect="auto",
            extent=(past_s, 0, model.cells.start * scale.cell_m, model.cells.stop * scale.cell_m),
            interpolation="nearest",
            interpolation_stage="data",
            cmap=SEQUENTIAL,
            vmin=0,
            vmax=max(limits) * scale.kmh,
        )
        figure.colorbar(self._picture, label=f"Speed ({unit('speed', 'physical')[0]})")
        self._frames = Frames(figure, [self._earlier, self._recent, self._now, self._picture])

    def frame(self, model: Watched) -> Image.Image:
        scale = model.plan.scale
        # Copies, as the model may be stepping in another thread
        earlier, recent, history = list(model.session.points), list(model.points), list(model.history)
        for line, points in ((self._earlier, earlier), (self._recent, recent), (self._now, recent[-1:])):
            line.set_data(*(np.reshape(points, (-1, 2)) * (scale.vpkm, scale.vph)).T)
        lanes = np.array(history)[:, : model.plan.lanes].T
        speeds = np.fmin.reduce(np.where(lanes & CLASS_BITS, (lanes & SPEED) * scale.kmh, np.nan), axis=1)
        self._speeds[:] = np.nan
        self._speeds[:, -len(history) :] = np.fmin.reduceat(speeds, self._bands)
        self._picture.set_data(self._speeds)
        return self._frames.take()
