"""Times of day, as text and as seconds."""

import re

from giveway.scenarios.reading.corridor import DAY_S

# Days come first in a spreadsheet's "1 day, 0:05:00" and in SUMO's "1:00:05:00".
CLOCK = re.compile(
    r"(?<![\d:])(?:(?P<days>\d+)(?: days?,? |:(?=\d\d:\d\d:\d\d)))?"
    r"(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?(?![\d:])"
    r"(?:\s*(?P<half>[AaPp])\.?[Mm]\b\.?)?"
)


def clock_seconds(found: re.Match[str]) -> float:
    """The seconds after midnight of a match of `CLOCK`."""
    hour = int(found["hour"])
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    second = float((found["second"] or "0").replace(",", "."))
    return DAY_S * int(found["days"] or 0) + 3600 * hour + 60 * int(found["minute"]) + second


def clock(seconds: float) -> str:
    """A time of day as 06:05."""
    minutes = round((seconds if seconds >= 0 else seconds % DAY_S) / 60)
    return f"{minutes // 60:02d}:{minutes % 60:02d}"
