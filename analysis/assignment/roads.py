"""What each row of a table of links says of its road: capacity, time, charges and directions."""

from collections.abc import Callable
from numbers import Real
from typing import NamedTuple

import numpy as np

from giveway._base.errors import InputError
from giveway.analysis.assignment.cells import MAX_VALUE, all_among, numbers_or, refuse, remark, take_infinite
from giveway.analysis.assignment.columns import units_in_names
from giveway.analysis.assignment.units import Units, minutes
from giveway.analysis.tables.header import spelling
from giveway.analysis.tables.numerals import MISSING
from giveway.analysis.tables.table import Table
from giveway.analysis.tables.unread import Read

MIN_CAPACITY = 1e-6
CAPACITIES = ("capacity", "link_capacity", "lane_capacity")
_MOST_PER_LANE = 3000  # vehicles an hour; real lanes carry up to about 2,400
_DIRECTED = dict.fromkeys(("true", "1", "yes", "t", "y"), True) | dict.fromkeys(
    ("false", "0", "no", "f", "n"), False
)


class Weights(NamedTuple):
    """The time that a driver would give for a unit of toll, and of length. None if not given."""

    toll: float | None = None
    length: float | None = None


UNWEIGHTED = Weights()


def weights_of(toll: float | None, length: float | None, game: str) -> Weights:
    for name, weight in ("toll", toll), ("length", length):
        if weight is not None and not (isinstance(weight, Real) and 0 <= weight <= MAX_VALUE):
            raise InputError(f"--{name}-weight is {weight!r}. Give a number from 0 to {MAX_VALUE:g}.")
        if weight and game == "dynamic":
            raise InputError(f"--{name}-weight is for the static game: in the dynamic one only time counts.")
    return Weights(toll, length)


def _per_lane(table: Table, gmns: bool) -> bool:
    return "lane_capacity" in table or (gmns and "capacity" in table)


def capacities(read: Read, gmns: bool, barred: np.ndarray, notes: list[str]) -> np.ndarray:
    """Each whole link's capacity, which is infinite where none is given."""
    table, name = read.table, read.called.get("link_capacity", "capacity")
    endless = np.any([take_infinite(table, column) for column in CAPACITIES], axis=0)
    plain, whole, lane = (numbers_or(table, column, np.nan, high=np.inf) for column in CAPACITIES)
    if gmns:
        lane = np.where(np.isnan(lane), plain, lane)
    else:
        notes += remark(table, abs(plain - whole) > 0.01 * plain, f"capacity is used, and not {name}")
        whole, name = np.where(np.isnan(plain), whole, plain), "capacity" if "capacity" in table else name
    lanes = numbers_or(table, "lanes", np.nan) if _per_lane(table, gmns) else np.ones(len(table))
    if "lanes" in table or "lane_capacity" in table:
        unsaid = np.isnan(lanes) & np.isnan(whole) & (lane > 0) & ~barred
        notes += remark(table, unsaid, "the number of lanes is not given, so it is taken as 1")
    by_lanes = lane * np.where(np.isnan(lanes), 1, lanes)
    capacity = np.where(np.isnan(whole), by_lanes, whole)
    differs = abs(whole - by_lanes) > 0.01 * whole
    notes += remark(
        table, differs, f"{name} is used, though it is not the lanes times the capacity of a lane"
    )
    if len(wide := lane[(lanes > 1) & np.isnan(whole) & (lane > 0)]) and np.median(wide) > _MOST_PER_LANE:
        notes.append(
            f"{table.name}: capacity is read as that of one lane, but {np.median(wide):,.0f} is more than a "
            "lane carries in an hour. If it is the whole link's, rename it link_capacity."
        )
    if (
        not _per_lane(table, gmns)
        and "link_capacity" not in table
        and not all_among(values(table, "lanes"), 1)
    ):
        notes.append(
            f"{table.name}: lanes is not used, as capacity is read as that of the whole link. If it is for "
            "one lane, rename it lane_capacity."
        )
    if gmns and "slope" not in table and "headway" not in table:
        notes += remark(
            table,
            np.isnan(capacity) & ~endless & ~barred,
            "capacity is empty, so the link is never congested",
        )
    tiny = (capacity > 0) & (capacity < MIN_CAPACITY)
    refuse(table, tiny, f"capacity is below {MIN_CAPACITY:g}. Write 0 to close the link.")
    return np.where(np.isnan(capacity), np.inf, capacity)


def values(table: Table, column: str) -> set[str]:
    """The distinct cells of a column that may be absent, without judging them."""
    cells = table.codes(column, allow_empty=True)[1] if column in table else []
    return {cell.lower() for cell in cells} - set(MISSING)


def free_flow_times(
    read: Read, closed: np.ndarray, chosen: Units, stated: Callable[[], Units], notes: list[str]
) -> tuple[np.ndarray, bool]:
    """The times, from length and speed where none is given, and whether they are known to be minutes."""
    table, name = read.table, read.called.get("free_flow_time", "free_flow_time")
    derivable = "length" in table and "free_speed" in table
    if "free_flow_time" not in table and not derivable:
        raise InputError(
            f"{table.name} has no column named free_flow_time. Add it, or add both length and free_speed."
        )
    times = numbers_or(table, "free_flow_time", np.nan)
    delay_function = spelling(name).startswith(("vdf", "bpr"))
    if derivable and delay_function and not (times > 0).any():  # a column that was never filled in
        times[:] = np.nan
    missing = np.isnan(times) & ~closed
    if not derivable:
        refuse(table, missing, f"{name} is empty. Fill it in, or delete the row.")
    if missing.any():
        rows = table.where(missing)
        length = rows.numbers("length", low=0, high=MAX_VALUE)
        speed = np.where(length > 0, numbers_or(rows, "free_speed", 0), 1)
        refuse(
            rows, speed < 1e-6, "free_speed is 0 or empty. Give a speed, or close the link with capacity 0."
        )
        named = units_in_names(read)
        if clash := [
            flag for flag, a, b in zip(Units._fields, chosen, named, strict=True) if a and b and a != b
        ]:
            raise InputError(f"{table.name} names its unit of {clash[0]}. Leave out --{clash[0]}-unit.")
        if (times > 0).any() and not delay_function:
            notes += remark(table, missing, f"{name} is empty, so it is worked out, in minutes")
        times[missing] = minutes(
            length, speed, chosen, named.otherwise(Units() if all(chosen) else stated()), table.name, notes
        )
        refuse(table, times > MAX_VALUE, f"the link takes over {MAX_VALUE:g} minutes. Check its length.")
    elif any(chosen):
        notes.append(
            f"--length-unit and --speed-unit have no effect, as {table.name} gives every link's time."
        )
    return np.nan_to_num(times), bool(missing.any() or delay_function)


def charges(table: Table, weights: Weights, dynamic: bool, notes: list[str]) -> np.ndarray:
    """What each link costs a driver beyond its time."""
    charge = np.zeros(len(table))
    for column, weight in weights._asdict().items():
        if weight and column not in table:
            raise InputError(
                f"{table.name} has no column named {column}. Add it, or leave out --{column}-weight."
            )
        if weight:
            amounts = numbers_or(table, column, 0 if column == "toll" else np.nan)
            refuse(
                table, np.isnan(amounts), f"{column} is empty. Fill it in, or leave out --{column}-weight."
            )
            if not amounts.any():
                notes.append(f"--{column}-weight has no effect, as every {column} in {table.name} is 0.")
            charge += weight * amounts
    refuse(
        table, charge > MAX_VALUE, f"the weighted toll and length exceed {MAX_VALUE:g}. Lower the weights."
    )
    if weights.toll is None and not all_among(values(table, "toll"), 0):
        codes, tolls = table.codes("toll", allow_empty=True)
        tolled = np.array([toll.lower() not in MISSING and not all_among({toll}, 0) for toll in tolls])[codes]
        advice = "Only the static game can weigh them" if dynamic else "Weigh them with --toll-weight"
        notes.append(f"{remark(table, tolled, 'drivers ignore this toll')[0]} {advice}.")
    return charge


def two_way(table: Table, notes: list[str]) -> np.ndarray:
    """Which rows stand for a link in each direction. In GMNS, dir_flag is only about a link's geometry."""
    said = np.full(len(table), "", object)
    if "directed" in table:
        said = table.labels("directed", _DIRECTED, allow_empty=True)
    if not all_among(values(table, "dir_flag"), 1):
        codes, flags = table.codes("dir_flag", allow_empty=True)
        odd = np.array([bool(flag) and not all_among({flag}, 1) for flag in flags])[codes] & (said == "")
        notes += [
            f"{note} For a two-way link, write false in a column named directed."
            for note in remark(
                table, odd, "dir_flag is not 1, but the link is read as one-way, from its first node"
            )
        ]
    return np.array([not _DIRECTED.get(word, True) for word in said])
