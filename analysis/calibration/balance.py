"""The balance of vehicles between stations: what comes in goes out, or is stored, or used a ramp."""

from dataclasses import replace

import numpy as np

from giveway.analysis.detectors.day import PER_HOUR, READING_S, Day, Stations, filled, mean, ratio
from giveway.scenarios.reading.units import Scale

HOURS = READING_S / 3600  # of one reading


def whole_flows(day: Day, usual_vph: np.ndarray) -> np.ndarray:
    """The counts, with each gap filled from the nearest station in proportion, or else across time.

    The proportion is the day's own if it shows one, and otherwise that of each station's `usual_vph`.
    """
    flow, whole = day.flow_vph, day.flow_vph.copy()
    for station in np.flatnonzero(np.isnan(flow).any(axis=1)):
        for other in np.argsort(abs(np.arange(len(flow)) - station), kind="stable")[1:5]:
            both = np.isfinite(flow[station] + flow[other])
            pair = flow[[station, other]][:, both].sum(axis=1) if both.any() else usual_vph[[station, other]]
            share = ratio(*pair)
            whole[station] = np.where(np.isnan(whole[station]), share * flow[other], whole[station])
    return _bridged(whole)


def _bridged(values: np.ndarray) -> np.ndarray:
    across_time = np.array([filled(row) for row in values])
    return np.nan_to_num(np.column_stack([filled(column) for column in across_time.T]))


def queue_vpkm(speed_kmh: np.ndarray, free_kmh: np.ndarray, scale: Scale) -> np.ndarray:
    """About the density of a lane of the lattice where its detectors show a queue's speed.

    A detector times those who move and not those who stand, so flow over speed is too little in a queue.
    This fades to 0 towards the free speed.
    """
    cells_each = np.maximum(1.05, 0.5 + 0.85 * speed_kmh / scale.kmh)
    return np.clip((0.9 - speed_kmh / free_kmh[:, None]) / 0.25, 0, 1) * scale.vpkm / cells_each


def on_lattice(day: Day, stations: Stations, free_kmh: np.ndarray, scale: Scale) -> Day:
    """The day with the densities that its queues have in the simulation."""
    queue = queue_vpkm(day.speed_kmh, free_kmh, scale) * stations.lanes[:, None]
    return replace(day, density_vpkm=np.where(queue > day.density_vpkm, queue, day.density_vpkm))


def whole_densities(day: Day, stations: Stations) -> np.ndarray:
    """Vehicles a kilometre in each lane."""
    return _bridged(day.density_vpkm / stations.lanes[:, None])


def stored(day: Day, stations: Stations) -> np.ndarray:
    """The vehicles between each station and the next, during each reading."""
    density = whole_densities(day, stations) * stations.lanes[:, None]
    return (density[1:] + density[:-1]) / 2 * np.diff(stations.position_m)[:, None] / 1000


def rate_vph(vehicles: np.ndarray) -> np.ndarray:
    """How fast a store of vehicles grows in each reading."""
    edges = np.concatenate([vehicles[..., :1], vehicles, vehicles[..., -1:]], axis=-1)
    return (edges[..., 2:] - edges[..., :-2]) / 2 / HOURS


def by_hour(values: np.ndarray) -> np.ndarray:
    """Means over each hour from the first reading. A last part of under half an hour joins the one before."""
    edges = range(PER_HOUR, values.shape[-1] - PER_HOUR // 2 + 1, PER_HOUR)
    return np.stack([mean(part, -1) for part in np.split(values, list(edges), axis=-1)], axis=-1)


def storage_error(imbalance_vph: np.ndarray, count_error_vph: float, storage_vehicles: float) -> np.ndarray:
    """The part of an imbalance between two stations that is vehicles stored, and not miscounted.

    Miscounts add up without end, while a store stays within its bounds, so the best linear estimate tells the
    two apart. The last two arguments are the standard deviations of an hour's miscount and of the store.
    """
    hours = HOURS * np.arange(1, len(imbalance_vph) + 1)
    memory = np.exp(-abs(hours[:, None] - hours) / 2) - np.exp(-(hours[:, None] + hours) / 2)
    store = storage_vehicles**2 * memory
    miscount = count_error_vph**2 * (np.minimum.outer(hours, hours) + np.outer(hours, hours)) / 2
    vehicles = store @ np.linalg.solve(
        store + miscount + 1e-6 * np.eye(len(hours)), np.cumsum(imbalance_vph) * HOURS
    )
    return np.diff(vehicles, prepend=0) / HOURS
