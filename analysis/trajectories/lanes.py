"""From a file's lane names to the lanes of one straight road."""

import re
import unicodedata
from collections.abc import Mapping
from difflib import get_close_matches
from typing import TypeVar

import numpy as np

from giveway._base.errors import InputError
from giveway.analysis.trajectories.samples import Coded
from giveway.scenarios.reading.site import Site

# Lanes are numbered as the engine numbers them: outwards from the travel lane, with ramp k as -1 - k.
RAMP, TRAVEL, PASSING, OTHER = -1, 0, 1, 2
OFF_SITE = np.iinfo(np.int16).max
EXIT = OFF_SITE - 1  # the lane of any exit, in giveway's own trajectories
OUTSIDE = "outside the lines"  # the lane of a sample that is near none of a site's centre lines
_ROLES = {"ramp": RAMP, "travel": TRAVEL, "passing": PASSING, "other": OTHER}

Value = TypeVar("Value")


def _digits(name: str) -> tuple[str, ...]:
    return tuple(re.findall(r"\d+", name))


class Lanes:
    """Looks up lanes, and remembers which it has met. A link stands for those of its lanes not named."""

    def __init__(self, numbers: Mapping[str, int], offsets: Mapping[str, float], exact: bool = True) -> None:
        self.exact = exact
        self.numbers = {self._key(name): number for name, number in numbers.items()}
        self.offsets = {self._key(name): offset for name, offset in offsets.items()}
        self.typed = {self._key(name): name for name in (*offsets, *numbers)}
        self.met: dict[str, int] = {}

    @classmethod
    def of(cls, site: Site, exact: bool) -> "Lanes":
        if site.centre_lines:
            return cls({role: _ROLES[role] for role, _ in site.centre_lines.by_role()}, {})
        numbers = {name: number for role, number in _ROLES.items() for name in getattr(site.lanes, role)}
        lanes = cls(numbers, site.offsets_m, exact)
        for name, number in numbers.items():
            if lanes.numbers[key := lanes._key(name)] != number:
                raise InputError(f"The site's {name} and {lanes.typed[key]} are one lane. Give it one role.")
        return lanes

    def _key(self, name: str) -> str:
        if self.exact:
            return name
        name = re.sub(r"\.0+(?=-|$)", "", unicodedata.normalize("NFKC", name).casefold().strip())
        return re.sub(r"(?<=.)[-_\s]+", "_", name)

    def _find(self, table: Mapping[str, Value], name: str, default: Value) -> Value:
        key = self._key(name)
        return table.get(key, table.get(key.rpartition("_")[0], default))

    def place(self, lane: Coded) -> tuple[np.ndarray, np.ndarray]:
        """Each row's lane number, and the position along the road at which its lane starts."""
        codes, names = lane
        numbers = [self._find(self.numbers, name, OFF_SITE) for name in names]
        offsets = [self._find(self.offsets, name, 0.0) for name in names]
        self.met.update(zip(names, numbers, strict=True))
        return np.array(numbers, dtype=np.int16)[codes], np.array(offsets, dtype=float)[codes]

    def unmet_roles(self) -> list[str]:
        """Which of ramp, travel and passing lane the site names but no sample is in."""
        unmet = set(self.numbers.values()) - set(self.met.values())
        return [role for role, number in _ROLES.items() if number in unmet and number != OTHER]

    def misspellings(self) -> list[str]:
        """A warning for each lane of the site that has no sample, while one named much like it is ignored."""
        keys = {self._key(name): name for name in self.met}
        found = {*keys, *(key.rpartition("_")[0] for key in keys)}
        # Other digits make another lane, and not a slip of the pen: a quiet lane may well have no samples.
        ignored: dict[tuple[str, ...], dict[str, str]] = {}
        for key, name in keys.items():
            if self.met[name] == OFF_SITE:
                ignored.setdefault(_digits(key), {})[key.casefold()] = name
        doubts = []
        for key in self.numbers:
            alike = {} if key in found else ignored.get(_digits(key), {})
            doubts += [
                f"The site's lane {self.typed[key]} has no samples. Did you mean {alike[near]}, which is "
                "being ignored?"
                for near in get_close_matches(key.casefold(), alike, n=1, cutoff=0.75)
            ]
        return doubts

    def idle_offsets(self) -> list[str]:
        """A warning for each offset that is for no lane of the site."""
        listed = {*self.numbers, *(key.rpartition("_")[0] for key in self.numbers)}
        return [
            f"offsets_m has no effect for {self.typed[key]}, as [lanes] lists no such lane or link."
            for key in self.offsets
            if key not in listed and key.rpartition("_")[0] not in self.numbers
        ]

    def listing(self) -> str:
        names = sorted(self.met)
        return ", ".join(name[:40] for name in names[:30]) + (", ..." if len(names) > 30 else "")
