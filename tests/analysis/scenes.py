"""Small synthetic trajectory records, in which every vehicle keeps its speed."""

import pandas as pd

SITE = {"nose_m": 1000, "end_m": 1210, "lanes": {"ramp": "R", "travel": "T", "passing": "P", "other": "O"}}


def scene(step=1.0, **vehicles):
    """Each vehicle is (position at 0 s, speed, a lane letter per sample). A space is a missing sample."""
    rows = [
        (sample * step, name, lane, start + speed * sample * step, float(speed))
        for name, (start, speed, lanes) in vehicles.items()
        for sample, lane in enumerate(lanes)
        if lane != " "
    ]
    frame = pd.DataFrame(rows, columns=["time_s", "vehicle", "lane", "position_m", "speed_ms"])
    return frame.sort_values("time_s", kind="stable", ignore_index=True)


def two_games():
    """The merger reaches the nose at 1 s, is passed at 6 s, and merges at 8 s as its next follower yields."""
    frame = scene(
        m=(985, 15, "RRRRRRRRTT"),
        second=(959, 20, "TTTTTTTTTT"),
        third=(920, 20, "TTTTTTTPPP"),
        fourth=(840, 20, "TTTTTTTTTT"),
        fifth=(895, 28, "PPPPPPPPPP"),
    )
    return frame.assign(vehicle=pd.factorize(frame.vehicle)[0] + 1)


def platoons(merge_places, step=0.5):
    """A merger for each place, 40 m ahead of its follower. All drive from 900 to 1,400 m at 10 m/s."""
    rows = []
    for number, place in enumerate(merge_places):
        for sample in range(round(50 / step) + 1):
            time, at = 10 * number + sample * step, 900 + 10 * sample * step
            rows.append((time, f"m{number}", "R" if at < place else "T", at, 10.0))
            rows.append((time + 4, f"f{number}", "T", at, 10.0))
            rows.append((time + 4, f"p{number}", "P", at, 10.0))
    frame = pd.DataFrame(rows, columns=["time_s", "vehicle", "lane", "position_m", "speed_ms"])
    return frame.sort_values("time_s", kind="stable", ignore_index=True)


def two_games_at(step):
    """The scene of `two_games`, sampled every `step` seconds."""
    per_second = round(1 / step)
    seconds = two_games()
    frame = seconds.loc[seconds.index.repeat(per_second)].reset_index(drop=True)
    since = frame.index % per_second * step
    frame["time_s"] = (frame.time_s + since).round(6)
    frame["position_m"] = (frame.position_m + frame.speed_ms * since).round(6)
    return frame
