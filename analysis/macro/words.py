"""A macro result in words and formatted tables, for the terminal and the report alike."""

import math
import textwrap
from typing import Any, Protocol

import pandas as pd

from giveway._base.display import Block
from giveway.analysis.macro.formulas import CASES

METHODS = {
    "exact": "Closed form, exact",
    "paper": "Closed form, paper's",
    "monte_carlo": "Monte Carlo of the exact model",
    "lattice": "Lattice simulator",
}
_CASE_WORDS = [
    f"{group}, yielding {safety}"
    for group in ("at once", "one passes", "two pass")
    for safety in ("safer", "riskier")
]


class Found(Protocol):
    @property
    def settings(self) -> dict[str, Any]: ...
    @property
    def summary(self) -> pd.DataFrame: ...
    @property
    def design(self) -> pd.DataFrame: ...


def blocks(result: Found) -> list[Block]:
    def block(table: pd.DataFrame) -> Block:
        return list(table), table.to_numpy().tolist()

    lane = [textwrap.fill(traffic_sentence(result), 100), block(summary_table(result))]
    if result.design.empty:
        return lane
    question, *remarks = (textwrap.fill(paragraph, 100) for paragraph in design_paragraphs(result))
    return [question, block(design_table(result)), *lane, *remarks]


def traffic_sentence(result: Found) -> str:
    return (
        "An acceleration lane of {length_m:.5g} m, driven at {ramp_speed_kmh:g} km/h. The travel lane "
        "carries {travel_flow_vph:,.0f} veh/h at {travel_speed_kmh:g} km/h, and the passing lane "
        "{passing_flow_vph:,.0f} veh/h at {passing_speed_kmh:g} km/h."
    ).format(**result.settings)


def summary_table(result: Found) -> pd.DataFrame:
    """The chosen treatment comes first."""
    labels = {
        "yield_probability": "Follower yields",
        "merge_at_once": "Merges at once",
        "let_one_pass": "Lets one vehicle pass",
        "let_two_pass": "Lets two pass",
        **{f"case_{case}": f"Case {case}: {words}" for case, words in zip(CASES, _CASE_WORDS, strict=True)},
        "late_share": "Merges in the last {late_zone_m:.0f} m".format(**result.settings),
        "short_ttc_share": "Time to collision below {short_ttc_s:g} s".format(**result.settings),
        "mean_position_m": "Mean merge position (m)",
    }
    headings = {
        "exact": "Exact",
        "paper": "Paper's",
        "monte_carlo": "Monte Carlo",
        "monte_carlo_se": "Its SE",
    }
    columns = {"Measure": [labels[measure] for measure in result.summary.index]}
    for method in dict.fromkeys([result.settings["treatment"], *headings]):
        digits = 2 if method == "monte_carlo_se" else 4
        columns[headings[method]] = [
            "-" if math.isnan(v) else f"{v:.{digits}g}" for v in result.summary[method]
        ]
    return pd.DataFrame(columns)


def design_table(result: Found) -> pd.DataFrame:
    def metres(length: float) -> str:
        # Rounded up, so that the length shown meets the target.
        return (
            f"over {result.settings['longest_m']:g}" if math.isnan(length) else str(math.ceil(length - 1e-6))
        )

    rows = [
        (
            METHODS[method],
            metres(row.shortest_m),
            "-"
            if method in ("exact", "paper")
            else f"{metres(row.shortest_low_m)} to {metres(row.shortest_high_m)}",
            metres(row.always_from_m),
        )
        for method, row in result.design.iterrows()
    ]
    return pd.DataFrame(rows, columns=["Method", "Shortest (m)", "Within 2 SE (m)", "Every lane from (m)"])


def design_paragraphs(result: Found) -> list[str]:
    """The question, then what a reader needs in order to weigh the answers."""
    settings = result.settings
    paragraphs = [
        f"How long must the lane be for at most {100 * settings['max_late_share']:g}% of merges to fall "
        f"in its last {settings['late_s']:g} s ({settings['late_zone_m']:.0f} m)?"
    ]
    shortest, always = result.design.loc[settings["treatment"], ["shortest_m", "always_from_m"]]
    if not math.isnan(shortest) and shortest != always:
        paragraphs.append(
            "Some lanes longer than the shortest miss the target, because they leave room to wait for a "
            "second vehicle. The last column gives the length from which every lane tried meets it."
        )
    if "lattice" in result.design.index:
        paragraphs.append(
            "The Monte Carlo draws from the exact closed form's own model, so the two differ only by chance. "
            "The lattice simulator is another model. In the closed form a merger waits for a follower that "
            "would catch it anywhere before the lane ends, however long the lane. On the lattice it can take "
            "any gap that is safe now, and followers brake or change lanes."
        )
    realism = "Nothing here is calibrated to a real road."
    if "lattice" in result.design.index and settings.get("preset") == "motorway":
        realism = (
            "The lattice has the motorway preset, which is tuned to typical figures and not to any one road. "
            "Its mergers speed up along the lane, and take time to prepare."
        )
    paragraphs.append(
        "The closed form never lets more than two vehicles pass, so it understates the need in heavy "
        f"traffic. {realism}"
    )
    return paragraphs
