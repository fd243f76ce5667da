"""Putting files together: those of one day's stations or lanes, and flows with their speeds."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

from giveway._base.errors import InputError
from giveway._base.words import listed
from giveway.analysis.detectors.clock import clock
from giveway.analysis.detectors.readings import (
    ALL_LANES,
    FLOW,
    MAIN,
    SAME_PLACE_M,
    SPEED,
    Readings,
    file_stem,
)
from giveway.scenarios.reading.corridor import DAY_S

Words = tuple[str, ...]

_WORD = re.compile(r"\d+|[^\W\d_]+")
_NUMBER = re.compile(r"\d{2,}")
_DAY = re.compile(
    r"\d{4}[_-]\d\d[_-]\d\d|(?<![a-z])(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?(?![a-z])"
)
_READING = ["kind", "position_m", "part", "start_s"]


def join_files(files: Sequence[Readings], notes: list[str]) -> list[Readings]:
    """One set of readings for each undated day, and one for all the dated files."""
    groups = _by_day([file for file in files if not file.dated])
    for group in groups:
        if len(names := sorted({Path(file.name).name for file in group})) > 1:
            notes.append(f"{listed(names, 4)} are read as parts of one day.")
    if dated := [file for file in files if file.dated]:
        groups.append(dated)
    return [_joined(group, notes) for group in groups]


def _by_day(files: list[Readings]) -> list[list[Readings]]:
    """Sort files that hold no date into days.

    Files that read the same thing, such as one station's speeds, form a series with a file for each day.
    Several series are matched by the words that change within the paths of each.
    """
    series = _series(files)
    if len(series) <= 1:
        return [[file] for file in files]
    if len(series) == len(files):
        _check_same_day(files, _DAY)
        return [files]
    longest = max(series, key=len)
    days: dict[Words, list[Readings]] = {words: [] for words in _changing_words(longest)}
    for members in series:
        found = [
            _day_of(file, words, list(days))
            for file, words in zip(members, _changing_words(members), strict=True)
        ]
        for file, day in zip(members, found, strict=True):
            if day is None or found.count(day) > 1:
                raise InputError(
                    f"{file.name} holds part of a day and no dates, and its name does not show which of "
                    "the other files it goes with. Give each day's files a folder, or the same ending, as "
                    "in flow_0402.csv and speed_0402.csv."
                )
            days[day].append(file)
    return list(days.values())


def _series(files: list[Readings]) -> list[list[Readings]]:
    """Group the files that give the same quantity for the same lane at the same place."""
    if len(files) < 2:
        return [files]
    positions = np.unique(np.concatenate([file.rows["position_m"].unique() for file in files]))
    place_of = dict(
        zip(positions, np.cumsum(np.diff(positions, prepend=-np.inf) >= SAME_PLACE_M), strict=True)
    )
    readers: dict[tuple[object, ...], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for number, file in enumerate(files):
        lanes = file.rows[["kind", "position_m", "lane"]].drop_duplicates()
        lanes.loc[lanes.duplicated(["kind", "position_m"], keep=False), "lane"] = ALL_LANES
        for kind, position, lane in lanes.drop_duplicates().itertuples(index=False):
            for quantity in [file.only] if file.only else [FLOW, SPEED]:
                readers[quantity, kind, place_of[position]][lane].append(number)
    overlaps = nx.empty_graph(len(files))
    for by_lane in readers.values():
        for numbers in by_lane.values():
            nx.add_path(overlaps, [*numbers, *by_lane.get(ALL_LANES, [])[:1]])
    return [[files[number] for number in sorted(group)] for group in nx.connected_components(overlaps)]


def _words(file: Readings) -> Counter[str]:
    path = Path(file.name).absolute()
    return Counter(_WORD.findall(f"{path.parent} {file_stem(path)}".casefold()))


def _changing_words(series: list[Readings]) -> list[Words]:
    """The words of each file's path that are not in all the others'."""
    words = [_words(file) for file in series]
    common = words[0].copy()
    for own in words:
        common &= own
    return [tuple(sorted((own - common).elements())) for own in words]


def _day_of(file: Readings, changing: Words, days: list[Words]) -> Words | None:
    """The day that has these changing words, or else the only day whose words are all in the file's path."""
    if changing in days:
        return changing
    fitting = [day for day in days if Counter(day) <= _words(file)]
    return fitting[0] if len(fitting) == 1 else None


def _joined(group: list[Readings], notes: list[str]) -> Readings:
    if len(group) == 1 and not group[0].only:
        return group[0]
    halves = [file for file in group if file.only and (file.rows["kind"] == MAIN).any()]
    # A ramp needs no speeds.
    frames = [file.rows for file in group if file not in halves and file.only != SPEED]
    if halves:
        frames.append(_flows_with_speeds(halves, notes))
    if not frames:
        raise _alone(group[0])
    return replace(group[0], name=_shared_name(group), rows=pd.concat(frames, ignore_index=True), only=None)


def _shared_name(group: list[Readings]) -> str:
    """A path that ends in the words that all the files' names share, or else in their folder."""
    names = [re.split(r"[\s_-]+", file_stem(Path(file.name))) for file in group]
    shared = [word for word in names[0] if all(word in others for others in names)]
    folder = Path(group[0].name).absolute().parent
    return str(folder / f"{'-'.join(shared) or folder.name}.joined")


def _flows_with_speeds(halves: list[Readings], notes: list[str]) -> pd.DataFrame:
    """The rows of the files of flows, each with its speed from the files of speeds."""
    by_quantity = [[file for file in halves if file.only == quantity] for quantity in (FLOW, SPEED)]
    if not all(by_quantity):
        raise _alone(halves[0])
    if len(halves) == 2 and not halves[0].dated:
        _check_same_day(halves, _NUMBER)
    flows, speeds = (
        pd.concat([file.rows.assign(file=halves.index(file)) for file in files], ignore_index=True)
        for files in by_quantity
    )
    key = [*_READING, "lane", "repeat"]
    if (speeds["lane"] == ALL_LANES).all():  # then a station's speed stands for each of its lanes
        key.remove("lane")
    for rows in (flows, speeds):
        rows["repeat"] = rows.groupby([*_READING, "lane"]).cumcount()
    speeds = speeds[[*key, SPEED, "duration_s", "file"]]
    pairs = flows.drop(columns=SPEED).merge(speeds, "left", key, suffixes=("", "_of_speed"))
    matched = pairs[pairs["file_of_speed"].notna()]
    used = {*matched["file"], *matched["file_of_speed"]}
    for number, file in enumerate(halves):
        if number not in used:
            raise _alone(file)
    if len(odd := matched[matched["duration_s"] != matched["duration_s_of_speed"]]):
        row = odd.iloc[0]
        of_flow, of_speed = halves[row["file"]], halves[int(row["file_of_speed"])]
        raise InputError(
            f"At {clock(row['start_s'] % DAY_S)}, {of_flow.name} has a period of {row['duration_s']:g} s "
            f"and {of_speed.name} one of {row['duration_s_of_speed']:g} s. Export both for the same periods."
        )
    no_speed, no_flow = len(pairs) - len(matched), len(speeds) - len(matched.drop_duplicates(key))
    if no_speed or no_flow:
        notes.append(
            f"{listed([Path(file.name).name for file in halves], 3)}: {no_speed:,} flows have no row of "
            f"speed, and {no_flow:,} speeds have no row of flow and are left out."
        )
    return pairs[halves[0].rows.columns]


def _alone(file: Readings) -> InputError:
    has, lacks = ("flows", "speeds") if file.only == FLOW else ("speeds", "flows")
    return InputError(
        f"{file.missing_columns} If this file has only {has}, give the file of {lacks} for the same stations "
        "and times too."
    )


def _check_same_day(files: list[Readings], day_mark: re.Pattern[str]) -> None:
    """Refuse files whose names show different days, as flow_0402 and speed_0403 do."""
    marks = [set(day_mark.findall(file_stem(Path(file.name)).casefold())) for file in files]
    for (first, one), (second, other) in combinations(zip(files, marks, strict=True), 2):
        if one - other and other - one:
            raise InputError(
                f"{first.name} and {second.name} each hold part of a day, and seem by their names to be for "
                "different days. Give all the files of each day, with names that end in the same way."
            )
