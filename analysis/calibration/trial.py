"""Measured days beside simulated ones: the tables and cautions that calibration and validation share."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from giveway._base.words import listed
from giveway.analysis.calibration.bottlenecks import Bottleneck
from giveway.analysis.calibration.demand import on_clock
from giveway.analysis.calibration.scores import SLOW_KMH, WANTED_SHARE, Scores, score
from giveway.analysis.calibration.stored import Basis
from giveway.analysis.detectors.day import Day, mean, ratio
from giveway.analysis.detectors.queues import Event, queueing

ALL_DAYS = "All days"
UNAIDED = "Without the events"
PLAIN = "Plain forecast"
_MORE_VEHICLES = 1.1


def averaged(runs: list[Day]) -> Day:
    """The mean of replicates, reading by reading."""
    flow, speed, density = mean(
        np.array([(run.flow_vph, run.speed_kmh, run.density_vpkm) for run in runs]), 0
    )
    return replace(runs[0], flow_vph=flow, speed_kmh=speed, density_vpkm=density)


@dataclass
class Trial:
    """`runs` holds the replicates of each measured day. `faulty` says why each station was left out.

    The runs replay the events in `replayed`. `unaided` are the simulated days without them.
    """

    basis: Basis
    measured: list[Day]
    runs: list[list[Day]]
    faulty: dict[str, str]
    events: list[Event]
    notes: list[str]
    replayed: Sequence[Event] = ()
    unaided: list[Day] | None = None

    @cached_property
    def simulated(self) -> list[Day]:
        return [averaged(runs) for runs in self.runs]

    @property
    def bottlenecks(self) -> list[Bottleneck]:
        return self.basis.bottlenecks

    @cached_property
    def scores(self) -> dict[str, Scores]:
        """For each day, for all, and for the forecast that a day is the mean of the calibration days."""
        at, usual = self.basis.layout.stations.position_m, self.basis.days
        starts = [day.start_s for day in usual]
        readings = [np.array([day.flow_vph, day.speed_kmh]) for day in usual]
        plain = [
            replace(day, flow_vph=flow, speed_kmh=speed)
            for day in self.measured
            for flow, speed in [on_clock(readings, starts, day.times_s)]
        ]
        each = {
            day.name: score([day], [made], at)
            for day, made in zip(self.measured, self.simulated, strict=True)
        }
        whole = {ALL_DAYS: self.simulated, UNAIDED: self.unaided, PLAIN: plain}
        return each | {name: score(self.measured, days, at) for name, days in whole.items() if days}

    @cached_property
    def vehicle_hours_ratio(self) -> float:
        """The runs' vehicle-hours, over those that measured flow over speed implies."""
        lengths = np.diff(self.basis.layout.edges_m)[:, None]
        seen, made = (
            lengths * np.hstack([day.density_vpkm for day in days])
            for days in (self.measured, self.simulated)
        )
        return float(ratio(made[np.isfinite(seen)].sum(), np.nansum(seen)))

    def comparison(self) -> pd.DataFrame:
        stations, frames = self.basis.layout.stations, []
        for day, made in zip(self.measured, self.simulated, strict=True):
            station, reading = np.indices(day.flow_vph.shape).reshape(2, -1)
            columns = {
                "day": day.name,
                "position_m": stations.position_m[station],
                "from_s": day.times_s[reading] + day.offset_s,
            }
            for prefix, source in (("", made), ("measured_", day)):
                columns |= {
                    f"{prefix}{name}": getattr(source, name).ravel().round(2)
                    for name in ("flow_vph", "speed_kmh")
                }
            frames.append(
                pd.DataFrame(columns | {"station": stations.names[station], "lanes": stations.lanes[station]})
            )
        table = pd.concat(frames, ignore_index=True)
        return table if (table["from_s"] % 1).any() else table.astype({"from_s": np.int64})

    def bottleneck_table(self) -> pd.DataFrame:
        stations, free = self.basis.layout.stations, self.basis.free_kmh
        runs = [run for replicates in self.runs for run in replicates]
        columns = ["position_m", "from_m", "to_m", "cause", "lanes", "capacity_vph", "measured_capacity_vph"]
        rows = [
            (
                *(
                    neck.position_m,
                    *stations.position_m[neck.gap : neck.gap + 2],
                    neck.cause,
                    stations.lanes[neck.gap + 1],
                ),
                *(neck.discharge_vph(days, free, self.events) for days in (runs, self.measured)),
                *(neck.before_breakdown_vph(days, free) for days in (runs, self.measured)),
            )
            for neck in self.bottlenecks
        ]
        return pd.DataFrame(rows, columns=[*columns, "before_breakdown_vph", "measured_before_breakdown_vph"])

    def findings(self) -> dict[str, Any]:
        overall = self.scores[ALL_DAYS]
        return asdict(overall) | {
            "criteria_met": overall.criteria(),
            "days": {day.name: asdict(self.scores[day.name]) for day in self.measured},
            "plain_forecast": asdict(self.scores[PLAIN]),
            "without_events": asdict(self.scores.get(UNAIDED, overall)),
            "vehicle_hours_ratio": self.vehicle_hours_ratio,
            "capacity_known": bool(self.bottlenecks),
            "bottlenecks": self.bottleneck_table().to_dict("records"),
            "faulty_stations": self.faulty,
            "incidents": {event.day: event.text for event in reversed(self.events) if event.incident},
            "notes": self.notes,
        }

    def verdicts(self) -> list[tuple[bool, str]]:
        """Whether each criterion is met, and a sentence that says so."""
        overall = self.scores[ALL_DAYS]
        wanted = f"{WANTED_SHARE:.0%} is asked for"
        words = {
            "flows": f"GEH is below 5 in {overall.geh_share:.1%} of hourly flows; {wanted}.",
            "travel_times": f"The time to drive the corridor is within 15% in "
            f"{overall.travel_time_share:.1%} of readings; {wanted}.",
            "slow_readings": f"{overall.slow_share:.1%} of simulated readings are below {SLOW_KMH:g} km/h, "
            f"against {overall.measured_slow_share:.1%} of measured ones; within a quarter is asked for.",
        }
        return [
            (met, f"{'Met' if met else 'Not met'}: {words[name]}") for name, met in overall.criteria().items()
        ]

    def cautions(self) -> list[str]:
        stations, free, used = (
            self.basis.layout.stations,
            self.basis.free_kmh,
            {day.name for day in self.measured},
        )
        cautions = [words for met, words in self.verdicts() if not met]
        if not self.bottlenecks:
            top = np.nanmax([np.nanmax(day.flow_vph / stations.lanes[:, None]) for day in self.basis.days])
            queues = any(queueing(day.speed_kmh, free).mean() > 0.02 for day in self.basis.days)
            seen = (
                "No queue has a lasting head on this road"
                if queues
                else "The calibration days hold no congestion"
            )
            cautions.append(
                f"{seen}, so capacity is unknown. The scenario has the motorway preset's, raised where more "
                f"was counted (up to {top:,.0f} veh/h a lane). Do not use it for heavier traffic than this."
            )
        for event in self.events:
            if event.incident:
                fate = (
                    "The scenario has no incident, so expect poor scores."
                    if event.day in used
                    else "The day is left out."
                )
                fate = "It is used all the same." if event in self.replayed else fate
                cautions.append(f"{event.day} looks like an incident. {event.text} {fate}")
        if self.replayed:
            cautions.append(
                f"On {listed(sorted({event.day for event in self.replayed}))} far less than usual got past "
                "a queue for a while. The runs of those days replay this as a blocked lane, which "
                "scenario.toml does not have. Without it the speed RMSE is "
                f"{self.scores[UNAIDED].speed_rmse_kmh:.1f} km/h."
            )
        if self.vehicle_hours_ratio > _MORE_VEHICLES:
            cautions.append(
                f"The runs hold {self.vehicle_hours_ratio - 1:.0%} more vehicles than measured flow over "
                "speed implies. Detectors time only those who move, so real queues hold more too, but "
                "these data cannot say how many. Trust differences in delay and travel time more than "
                "their size."
            )
        for end, what, effect in (
            (
                0,
                "reaches the first station",
                "Demand there is more than was counted, so delay is understated.",
            ),
            (
                -1,
                "covers the last station",
                "Its speeds are imposed at the far end, and no design on this road changes them.",
            ),
        ):
            if days := [day.name for day in self.measured if queueing(day.speed_kmh, free)[end].sum() >= 3]:
                cautions.append(f"A queue {what} on {listed(days)}. {effect}")
        return cautions
