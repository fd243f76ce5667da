"""calibration.json: what validation needs beside the scenario."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from giveway._base.errors import InputError
from giveway._base.text import read_text
from giveway._base.versions import FORMATS, check_format
from giveway.analysis.calibration.bottlenecks import Bottleneck
from giveway.analysis.calibration.layout import Junction, Layout
from giveway.analysis.detectors.day import Day, Stations
from giveway.scenarios.reading.corridor import Corridor

STORED_AS = "calibration.json"
_ARRAYS = ("flow_vph", "speed_kmh", "density_vpkm")
_MAX_BYTES = 2**29


@dataclass(frozen=True)
class Basis:
    """The road as the calibration days showed it, with each one's factor on the scenario's capacities."""

    site: Corridor
    origin_m: float
    layout: Layout
    free_kmh: np.ndarray
    days: list[Day]
    factors: np.ndarray
    bottlenecks: list[Bottleneck]

    def as_json(self) -> dict[str, Any]:
        return {
            "format": FORMATS["calibration"],
            "site": self.site.model_dump(exclude_unset=True),
            "origin_m": self.origin_m,
            "layout": asdict(self.layout),
            "free_kmh": self.free_kmh,
            "factors": self.factors,
            "bottlenecks": [asdict(bottleneck) for bottleneck in self.bottlenecks],
            "days": [
                {"name": day.name, "start_s": day.start_s} | {name: getattr(day, name) for name in _ARRAYS}
                for day in self.days
            ],
        }


def _arrays(day: dict[str, Any]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    flow, speed, density = (np.array(day[name], float) for name in _ARRAYS)
    return flow, speed, density


def read_basis(folder: Path) -> Basis:
    file = folder / STORED_AS
    if not file.is_file():
        raise InputError(
            f"{folder} holds no {STORED_AS}. Give the folder that giveway calibrate wrote, and then the days."
        )
    try:
        data = json.loads(read_text(file, max_bytes=_MAX_BYTES))
        check_format("calibration", data["format"], file)
        layout, stations = data["layout"], data["layout"]["stations"]
        return Basis(
            Corridor.model_validate(data["site"]),
            float(data["origin_m"]),
            Layout(
                Stations(
                    np.array(stations["names"], object),
                    *(np.array(stations[key]) for key in ("position_m", "lanes", "kind")),
                ),
                [Junction(**junction) for junction in layout["junctions"]],
                np.array(layout["usual_vph"], float),
                np.array(layout["gains"], float),
                float(layout["count_error"]),
            ),
            np.array(data["free_kmh"], float),
            [Day(day["name"], day["start_s"], *_arrays(day)) for day in data["days"]],
            np.array(data["factors"], float),
            [Bottleneck(**bottleneck) for bottleneck in data["bottlenecks"]],
        )
    except InputError:
        raise
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{file} is damaged. Restore it, or calibrate again.") from None
