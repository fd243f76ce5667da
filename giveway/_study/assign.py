"""The study's section on route choice."""

from pathlib import Path

import pandas as pd

from giveway._base.display import rounded
from giveway._base.page import Section
from giveway._jobs.assign import assign


def section(folder: Path) -> Section:
    town = assign("town", out=folder, overwrite=True, progress=False)
    found, start = town.summary, town.history.iloc[0]
    vehicles = found["vehicles"]
    means = {
        "Everyone on the route that is fastest on empty roads": start["total_time"] / vehicles,
        "Each driver for themselves": found["mean_time"],
        "Lowest total time found": found["optimum_total_time"] / vehicles,
        "No plan can do better than": found["optimum_lower_bound"] / vehicles,
    }
    ending = (
        "nobody can save any more: a Nash equilibrium"
        if found["converged"]
        else f"play was stopped with {rounded(found['nash_gap'], 3)} minutes still to be saved"
    )
    return Section(
        title="Route choice",
        paragraphs=[
            f"Choosing a route is a game too, because a road slows down as it fills. Here {vehicles:,} "
            f"drivers cross a synthetic town with {len(town.links)} one-way links. All start on the route "
            "that would be fastest on empty roads. Then, one at a time, each switches to the route that is "
            "fastest given what the others are doing.",
            f"At first one driver could save as much as {start['nash_gap']:.1f} minutes by switching. That "
            f"largest saving is called the Nash gap. After {found['rounds']} rounds, {ending}.",
            "Drivers count their own time and not the delay they cause. A planner who could pick everyone's "
            f"route would cut the total time by {1 - 1 / found['ratio_to_optimum']:.1%}, by sending some "
            "of them a longer way round.",
        ],
        figures=[
            (f"{folder.name}/convergence.png", "The most that one driver could save, in minutes, by round."),
            (f"{folder.name}/link-flows.png", "Where drivers go, and where the planner would send them."),
        ],
        tables=[
            (
                pd.DataFrame({"Routes": list(means), "Minutes": [f"{m:.2f}" for m in means.values()]}),
                "The mean travel time in the town.",
            )
        ],
        command="giveway assign town",
        findings={key: found[key] for key in ("total_time", "beckmann", "nash_gap", "optimum_total_time")},
    )
