"""The report's section on the crosswalk game."""

from pathlib import Path

import pandas as pd

from giveway._base.page import Section
from giveway._jobs.crosswalk.job import crosswalk
from giveway.analysis.crosswalk.result import MEASURES

_SCENARIOS = {"nobody": "Nobody bows", "everybody": "Everybody bows", "choice": "Each pedestrian chooses"}


def section(folder: Path) -> Section:
    result = crosswalk(out=folder, progress=False)
    usual = result.learning[result.learning["start"] == "drivers-go"].set_index("scenario")
    nobody, everybody, choice = (usual.loc[scenario] for scenario in _SCENARIOS)
    table = pd.DataFrame(
        [
            (
                _SCENARIOS[row.scenario],
                row.start.replace("-", " ").capitalize(),
                f"{row.pedestrian_go:.3f} ± {row.pedestrian_go_se:.3f}",
                f"{row.driver_go:.3f} ± {row.driver_go_se:.3f}",
            )
            for row in result.learning.itertuples()
        ],
        columns=["Scenario", "At the start", "Pedestrians go", "Drivers go"],
    )
    populations = result.runs["replicate"].nunique()
    return Section(
        title="Who gives way at a crosswalk",
        paragraphs=[
            "A pedestrian and a driver reach a crosswalk with no signals at the same moment, and each either "
            "goes or gives way. Everybody rates the four outcomes from 1 to 7, and those ratings are their "
            "payoffs. People meet at random, play an equilibrium of their game, and form habits. The people "
            "here are a synthetic population, tuned to resemble a survey in Kyoto (Iryo et al. 2015), so the "
            "figures illustrate the model and say nothing about a real street.",
            f"With no gesture, pedestrians learn to go {nobody.pedestrian_go:.1%} of the time and drivers "
            f"{nobody.driver_go:.1%}. A bow changes how both sides rate the outcomes. When every pedestrian "
            f"bows, the figures are {everybody.pedestrian_go:.1%} and {everybody.driver_go:.1%}.",
            f"Left to choose, pedestrians bow in {choice.gesture_rate:.0%} of meetings. They go "
            f"{choice.go_with:.0%} of the time after a bow and {choice.go_without:.0%} without one, so "
            "the bow works as a signal. That rests on an assumption built into this population: a bow is "
            "worth more to those who want to cross.",
        ],
        figures=[
            (f"{folder.name}/ratings.png", "How one synthetic population rates the four outcomes."),
            (f"{folder.name}/learning-bow.png", "Habits after learning. Most people settle on one action."),
            (f"{folder.name}/choice-bow.png", "The chance that a pedestrian goes, with and without a bow."),
        ],
        tables=[
            (table, f"Chance of going: mean and standard error over {populations} synthetic populations.")
        ],
        command="giveway crosswalk",
        findings={"synthetic": True, **usual[MEASURES].to_dict("index")},
    )
