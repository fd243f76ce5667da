"""Roads, drivers and shortcuts that the tests of the Mesa model share."""

import pytest

from giveway._jobs.merge_files import MergeFiles
from giveway.agents.drivers import Cooperator, Defector, Merger
from giveway.sim.mesa_model.highway import Highway
from giveway.sim.recording.recorder import record

STRICT = pytest.mark.filterwarnings("error::DeprecationWarning", "error::FutureWarning")
SHORT = {"time.warmup": 150, "time.steps": 150}
RING = {"road": {"boundary": "ring", "cells": 70, "lanes": 3}, "traffic": {"density": 0.3}}
BUSY = {
    "road": {"cells": 160, "lanes": 3},
    "traffic": {"flow_vph": 5000},
    "ramps": [{"nose_m": 200, "flow_vph": 2000}, {"nose_m": 450, "game": {"equilibrium": "mixed"}}],
    "closures": [{"lane": 2, "from_m": 900, "to_m": 1000, "warning_m": 200}],
    "slow_zones": [{"from_m": 1050, "to_m": 1100}],
    "classes": [{"name": "car", "share": 0.8}, {"name": "lorry", "share": 0.2, "top_speed_kmh": 80}],
    "detectors": [{"position_m": 700, "interval_s": 60}],
    "windows": [{"from_m": 100, "to_m": 600}],
}
ROADS = {
    "busy": BUSY,
    "ring of three lanes": RING,
    "tiny ring": {"road": {"boundary": "ring", "cells": 4}, "traffic": {"density": 0.4}},
    "one lane and a ramp": {"road": {"lanes": 1, "cells": 200}, "traffic": {"alpha": 0.1}, "ramps": [{}]},
    "no defectors": {"road": {"cells": 100}, "traffic": {"cooperators": 1}},
    "hesitant nasch": {"road": {"cells": 100}, "driving": {"model": "nasch", "p_lane_change": 0.5}},
}


def everyone(*mixins):
    """The three driver classes, each with these methods."""
    return {
        base.__name__.lower(): type(base.__name__, (*mixins, base), {})
        for base in (Cooperator, Defector, Merger)
    }


class Echo:
    def change_lane(self):
        return super().change_lane()

    def give_way(self, game):
        return super().give_way(game)

    def merge(self, game):
        return super().merge(game)


class Reckless:
    def change_lane(self):
        return self.random.choice((-1, 0, 1))

    def give_way(self, game):
        return self.random.random() < 0.5

    merge = give_way


def recorded(scenario, replicate):
    merges = MergeFiles(None, whole=True)
    recording = record(scenario, replicate, None, merges.add, lambda steps: None)
    recording.tables |= merges.join()
    return recording


def finished(*arguments, **options):
    model = Highway(*arguments, **options)
    model.run_model()
    return model


def places(model):
    return {driver.vehicle: (driver.lane, driver.cell, driver.speed) for driver in model.agents}
