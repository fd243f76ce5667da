"""How well simulated readings match measured ones."""

from dataclasses import dataclass

import numpy as np

from giveway.analysis.calibration.balance import by_hour
from giveway.analysis.detectors.day import Day, filled, mean

SLOW_KMH = 60.0
GEH_LIMIT = 5.0
TRAVEL_TIME_LIMIT = 0.15
WANTED_SHARE = 0.85  # of flows and of travel times, in the UK's TAG M3.1
SLOW_LIMIT = 0.25
_CRAWL_KMH = 3.0


@dataclass(frozen=True)
class Scores:
    """Shares run from 0 to 1, and so does `speed_mape`."""

    speed_rmse_kmh: float
    speed_mape: float
    geh_share: float
    travel_time_share: float
    slow_share: float
    measured_slow_share: float

    def criteria(self) -> dict[str, bool]:
        """Whether each criterion is met. Where under 1% of readings are slow, a quarter of them is chance."""
        slow_error = abs(self.slow_share - self.measured_slow_share)
        return {
            "flows": self.geh_share >= WANTED_SHARE,
            "travel_times": self.travel_time_share >= WANTED_SHARE,
            "slow_readings": slow_error <= SLOW_LIMIT * max(self.measured_slow_share, 0.01),
        }


def geh(simulated: np.ndarray, measured: np.ndarray) -> np.ndarray:
    return np.sqrt(2 * (simulated - measured) ** 2 / np.maximum(simulated + measured, 1e-9))


def hourly_geh(measured: Day, simulated: Day) -> np.ndarray:
    """For each station and hour of which at least half was counted, over the same readings of both."""
    known = np.isfinite(measured.flow_vph + simulated.flow_vph)
    flows = (by_hour(np.where(known, day.flow_vph, np.nan)) for day in (simulated, measured))
    return np.where(by_hour(known * 1.0) >= 0.5, geh(*flows), np.nan)


def travel_times_s(speed_kmh: np.ndarray, position_m: np.ndarray) -> np.ndarray:
    """From the first station to the last at the speeds of each reading, if most of them are known."""
    pace = np.column_stack(
        [filled(3.6 / np.maximum(column, _CRAWL_KMH), position_m) for column in speed_kmh.T]
    )
    return np.where(
        np.isfinite(speed_kmh).mean(axis=0) >= 0.7, np.trapezoid(pace, position_m, axis=0), np.nan
    )


def travel_time_errors(measured: Day, simulated: Day, position_m: np.ndarray) -> np.ndarray:
    known = np.isfinite(measured.speed_kmh + simulated.speed_kmh)
    times = [
        travel_times_s(np.where(known, day.speed_kmh, np.nan), position_m) for day in (simulated, measured)
    ]
    return times[0] / times[1] - 1


def score(measured: list[Day], simulated: list[Day], position_m: np.ndarray) -> Scores:
    """Over every station and reading of these days for which both have a value."""
    pairs = list(zip(measured, simulated, strict=True))
    seen, made = (np.concatenate([day.speed_kmh.ravel() for day in days]) for days in (measured, simulated))
    known = np.isfinite(seen + made)
    seen, made = seen[known], made[known]

    def share(errors: list[np.ndarray], limit: float) -> float:
        values = np.concatenate([error.ravel() for error in errors])
        return float(mean(1.0 * (abs(values[np.isfinite(values)]) < limit)))

    return Scores(
        speed_rmse_kmh=float(np.sqrt(mean((made - seen) ** 2))),
        speed_mape=float(mean(abs(made - seen) / np.maximum(seen, _CRAWL_KMH))),
        geh_share=share([hourly_geh(*pair) for pair in pairs], GEH_LIMIT),
        travel_time_share=share([travel_time_errors(*pair, position_m) for pair in pairs], TRAVEL_TIME_LIMIT),
        slow_share=float(mean(1.0 * (made < SLOW_KMH))),
        measured_slow_share=float(mean(1.0 * (seen < SLOW_KMH))),
    )
