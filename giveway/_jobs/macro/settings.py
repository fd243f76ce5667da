"""The settings of `giveway macro`, and their translation from an engineer's units into the model's."""

from typing import Literal

from pydantic import Field

from giveway._base.errors import InputError
from giveway._base.toml import Strict
from giveway.analysis.macro.formulas import Traffic

MAX_LENGTH_M = 5000
KMH_PER_MS = 3.6
# Defaults that only some questions make use of
RAMP_FLOW_VPH, LATTICE_HOURS, PASSING_SPACING_M = 300, 5, 50
FEW_LATE_MERGES = 10
_HOUR_S = 3600
_LEAST_SPEED_STEP_KMH = 0.01
# Towards capacity the model's first lag shrinks to nothing, where a real stream's stays near half a spacing.
_HEAVY_LOAD = 0.75
# The paper's case A, for a lane that is given neither a flow nor a rate.
_USUAL_RATES = {"travel": 0.03, "passing": 0.06}


class Settings(Strict):
    length_m: float | None = Field(ge=1, le=MAX_LENGTH_M)
    travel_flow_vph: float | None = Field(ge=1, le=10_000)
    passing_flow_vph: float | None = Field(ge=1, le=10_000)
    travel_rate_per_m: float | None = Field(ge=1e-6, le=100)
    passing_rate_per_m: float | None = Field(ge=1e-6, le=100)
    ramp_speed_kmh: float = Field(ge=1, le=300)
    travel_speed_kmh: float = Field(ge=1, le=300)
    passing_speed_kmh: float = Field(ge=1, le=300)
    min_spacing_m: float = Field(ge=0, le=1000)
    passing_min_spacing_m: float = Field(ge=0, le=1000)
    treatment: Literal["exact", "paper"]
    late_s: float = Field(ge=0.1, le=60)
    short_ttc_s: float = Field(gt=0, le=3600)
    max_late_share: float | None = Field(ge=1e-6, lt=1)
    longest_m: float = Field(ge=10, le=MAX_LENGTH_M)
    ramp_flow_vph: float = Field(ge=10, le=3600)
    lattice_hours: float = Field(ge=0, le=1000)
    preset: Literal["paper", "motorway"]
    draws: int = Field(ge=100, le=5_000_000)
    seed: int = Field(ge=0, lt=2**63)

    @property
    def late_zone_m(self) -> float:
        # Rounded so that 3 s at 60 km/h is 50 m, and a 50 m lane is not a hair too short.
        return round(self.late_s * self.ramp_speed_kmh / KMH_PER_MS, 9)

    def traffic(self) -> Traffic:
        """The model's inputs. Refuses settings that contradict each other."""
        speeds = self.ramp_speed_kmh, self.travel_speed_kmh, self.passing_speed_kmh
        if min(speeds[1] - speeds[0], speeds[2] - speeds[1]) < _LEAST_SPEED_STEP_KMH:
            raise InputError(
                "The model needs each lane to be faster than the last: ramp_speed_kmh < travel_speed_kmh < "
                "passing_speed_kmh. They are {:g}, {:g} and {:g}.".format(*speeds)
            )
        if self.length_m is None and self.max_late_share is None:
            raise InputError(
                "Give the acceleration lane's length, as in --length-m 200, or ask for the shortest lane "
                "that will do, as in --max-late-share 0.1."
            )
        if self.longest_m < self.late_zone_m + 1:
            raise InputError(
                f"longest_m is {self.longest_m:g}, but the last {self.late_zone_m:g} m of a lane count as "
                "late. Raise longest_m, or lower late_s."
            )
        ramp, travel, passing = (speed / KMH_PER_MS for speed in speeds)
        return Traffic(
            ramp, travel, passing, self.lane("travel")[1], self.lane("passing")[1], self.min_spacing_m
        )

    def cautions(self, length: float) -> list[str]:
        """For a lane of this length: where the answers mislead, and the settings that have no effect."""
        load = self.min_spacing_m / (self.min_spacing_m + 1 / self.lane("travel")[1])
        target, crossing = self.max_late_share, length / self.ramp_speed_kmh * KMH_PER_MS
        unsimulated = target is None or not self.lattice_hours
        lattice = "the lattice runs only with --max-late-share and --lattice-hours above 0"
        notes = {
            f"The travel lane carries {load:.0%} of the most that its spacing allows. The closed form is for "
            "uncongested traffic, and its merges come too early here. Do not size a lane by it.": (
                load > _HEAVY_LOAD
            ),
            f"--ramp-flow-vph has no effect: the closed form has one merger at a time, and {lattice}.": (
                unsimulated and self.ramp_flow_vph != RAMP_FLOW_VPH
            ),
            f"--preset has no effect: {lattice}.": unsimulated and self.preset != "paper",
            f"--lattice-hours has no effect: {lattice}.": (
                target is None and self.lattice_hours not in (0, LATTICE_HOURS)
            ),
            "--passing-min-spacing-m has no effect on the closed form without --passing-flow-vph.": (
                self.passing_flow_vph is None and self.passing_min_spacing_m != PASSING_SPACING_M
            ),
            f"The paper's formulas give no times to collision above {crossing:.3g} s on this lane, so they "
            "have no short_ttc_share. Lower --short-ttc-s.": (
                self.treatment == "paper" and self.short_ttc_s > crossing * (1 + 1e-12)
            ),
            "The Monte Carlo has too few late merges to judge this share. Raise --draws.": (
                target is not None and target * self.draws < FEW_LATE_MERGES
            ),
        }
        return [note for note, applies in notes.items() if applies]

    def lane(self, name: str) -> tuple[float, float]:
        """A lane's flow in veh/h and its rate per metre. Its mean spacing is the minimum plus 1 / rate."""
        flow, rate = getattr(self, f"{name}_flow_vph"), getattr(self, f"{name}_rate_per_m")
        speed = getattr(self, f"{name}_speed_kmh")
        least = self.min_spacing_m if name == "travel" else self.passing_min_spacing_m
        metres_an_hour = speed / KMH_PER_MS * _HOUR_S
        if flow is None:
            rate = rate or _USUAL_RATES[name]
            return metres_an_hour / (least + 1 / rate), rate
        if rate is not None:
            raise InputError(f"{name}_flow_vph and {name}_rate_per_m set the same thing. Give one of them.")
        spare = metres_an_hour / flow - least
        if spare < 1e-6:
            raise InputError(
                f"{name}_flow_vph is {flow:g}, but at {speed:g} km/h with spacings of at least {least:g} m a "
                f"lane carries less than {metres_an_hour / least:,.0f} veh/h. Lower the flow or the spacing."
            )
        return flow, 1 / spare
