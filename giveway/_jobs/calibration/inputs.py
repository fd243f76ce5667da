"""The checks on what `calibrate` and `validate` are given."""

import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from giveway._base.errors import InputError
from giveway._base.folder import describe_input
from giveway.analysis.detectors.record import Record
from giveway.analysis.tables.read import Source
from giveway.scenarios.reading.keys import dotted
from giveway.scenarios.reading.overrides import as_changes

Days = Source | Iterable[Source]
_FROM_DATA = (
    r"(time|initial|detectors|sweep|preset)(\..*)?|(traffic|road|ramps|exits)(\.\d+)?"
    r"|traffic\.(flow_vph|alpha|demand|density|start).*|road\.(far_end|length_m|cells|boundary|lanes).*"
    r"|(ramps|exits)(\.\d+)?\.(flow_vph|share|demand|nose_m).*"
)
_FITTED = r"sections.*|road\..*|driving|lattice|driving\.model"


def as_list(days: Days) -> list[Source]:
    if isinstance(days, str | os.PathLike | pd.DataFrame):
        return [days]
    if not isinstance(days, Iterable) or isinstance(days, Mapping):
        raise InputError(f"days is a {type(days).__name__}. Give a file, a data frame, or a list of them.")
    return list(days)


def checked_overrides(overrides: Mapping[str, Any] | None, fitting: bool) -> dict[str, Any]:
    """Refuse the keys that the data decide, since setting one would have no effect."""
    changes = {dotted(key): value for key, value in as_changes(overrides).items()}
    for key in changes:
        if re.fullmatch(_FROM_DATA, key) or (fitting and re.fullmatch(_FITTED, key)):
            raise InputError(
                f"{key} cannot be set here, since it comes from the data. Describe the road in a site file, "
                "or set the key when you run the calibrated scenario."
            )
    return changes


def origin_of(record: Record, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """What a manifest says of the inputs."""
    files = [describe_input(file) for file in (*record.files, *record.metadata)]
    return {
        "inputs": files,
        "overrides": {key: repr(value) if callable(value) else value for key, value in overrides.items()},
    }
