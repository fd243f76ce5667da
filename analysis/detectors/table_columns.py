"""The columns that a site asks of a detector table."""

from dataclasses import dataclass

from giveway._base.errors import InputError
from giveway.analysis.detectors.station_list import StationList
from giveway.analysis.tables.header import MissingColumns
from giveway.analysis.tables.read import Source, read_table
from giveway.analysis.tables.table import Table
from giveway.scenarios.reading.corridor import Corridor
from giveway.scenarios.reading.fields import MAX_LANES

PARTS = ("day", "replicate")  # columns that tell apart the days of one file
_EACH = "{lane}"


@dataclass(frozen=True)
class Names:
    """What a table calls its columns. `position` is None if a list of stations gives the positions.

    `required` are those that it must have beside `flows` and `speeds`, and `optional` those that it may have.
    """

    position: str | None
    station: str | None
    date: str | None
    time: str
    end: str | None
    lane: str
    lanes: str
    flows: list[str]
    speeds: list[str]
    required: list[str]
    optional: list[str]


def column_names(site: Corridor, stations: StationList) -> Names:
    """The site's names for the columns, or the plain table's. What the list of stations gives is optional."""
    columns, has_list = site.columns, not stations.facts.empty
    position = None if stations.has_positions else columns.position or "position_m"
    station = columns.station or ("station" if has_list else None)
    time = columns.time or "from_s"
    end = columns.end or (None if columns.time or site.interval_s else "to_s")
    lane, lanes = columns.lane or "lane", columns.lanes or "lanes"
    required = [position, station if position else None, columns.date, time, end]
    required += [None if stations.has_lane_labels else columns.lane, columns.observed]
    required += [column for column in site.keep if column not in stations.kept_by]
    required += [None if has_list else columns.lanes]
    optional = [station, lane, lanes, *site.keep, *PARTS]
    return Names(
        *(position, station, columns.date, time, end, lane, lanes),
        flows=columns.flow or ["flow_vph"],
        speeds=columns.speed or ["speed_kmh"],
        required=list(filter(None, required)),
        optional=list(filter(None, optional)),
    )


def read_columns(source: Source, names: Names, encoding: str | None) -> Table:
    """Read the named columns, or raise `MissingColumns`."""
    plain = [name for name in (*names.flows, *names.speeds) if _EACH not in name]
    required = list(dict.fromkeys([*names.required, *plain]))
    optional = dict.fromkeys(
        [*_each_lane(names.flows).values(), *_each_lane(names.speeds).values(), *names.optional]
    )
    table = read_table(
        source,
        required,
        [name for name in optional if name not in required],
        aliases={"speed_kmh": ["time_mean_speed_kmh"]},
        encoding=encoding,
    )
    for wanted in filter(None, (names.flows, names.speeds)):
        if not any(column in table for column in _each_lane(wanted).values()):
            raise MissingColumns(_no_column(table, wanted[0].replace(_EACH, "1")))
    return table


def lane_columns(table: Table, names: Names) -> list[tuple[str | None, str | None, str | None]]:
    """Each lane's label, column of flows and column of speeds. A single pair has no label."""
    flows, speeds = _each_lane(names.flows), _each_lane(names.speeds)
    if len(flows) == 1 and len(speeds) > 1:
        raise InputError("The site gives a speed for each lane but one flow. Give columns.flow for each too.")
    leading = flows or speeds
    if len(leading) == 1:
        return [(None, flows.get(0), speeds.get(0))]
    found: list[tuple[str | None, str | None, str | None]] = []
    for lane, column in leading.items():
        speed = speeds.get(lane if len(speeds) > 1 else 0)
        if column in table:
            if speeds and speed not in table:
                raise InputError(_no_column(table, speed or names.speeds[0]))
            found.append((str(lane), flows.get(lane), speed))
    return found


def _each_lane(names: list[str]) -> dict[int, str]:
    """The column of each lane, by its number, with {lane} filled in."""
    if names and _EACH in names[0]:
        return {lane: names[0].replace(_EACH, str(lane)) for lane in range(MAX_LANES + 1)}
    return dict(enumerate(names))


def _no_column(table: Table, column: str) -> str:
    return f"{table.name} has no column named {column}. Check [columns] in the site file."
