"""The report's section on the closed-form merge model."""

from pathlib import Path

from giveway._base.page import Section
from giveway._jobs.macro.job import macro
from giveway.analysis.macro.words import design_paragraphs, design_table, summary_table, traffic_sentence


def section(folder: Path) -> Section:
    result = macro(
        200, max_late_share=0.1, longest_m=600, lattice_hours=2, preset="motorway", out=folder, progress=False
    )
    exact, paper = result.summary["exact"], result.summary["paper"]
    return Section(
        title="How long an acceleration lane needs to be",
        paragraphs=[
            "If every vehicle keeps its speed and the spacings are random, a merge has a closed form "
            "(Kita et al. 2001). The driver on the ramp merges at once if nobody would catch up before the "
            "lane ends, and otherwise lets one or two vehicles pass first.",
            f"{traffic_sentence(result)} Here {exact.merge_at_once:.0%} of drivers merge at once, and "
            f"{exact.late_share:.0%} merge late, in the last {result.settings['late_s']:g} s of the lane. "
            f"The follower moves over to make room in {exact.yield_probability:.2%} of merges. The paper's "
            f"formula gives {paper.yield_probability:.1%}, because it treats the vehicles' distances as "
            "independent; the exact treatment keeps them in one stream.",
            *design_paragraphs(result),
            *result.notes,
        ],
        figures=[
            (f"{folder.name}/position.png", "The share that has merged by each point of the lane."),
            (f"{folder.name}/ttc.png", "The time to collision with the follower, just after merging."),
            (f"{folder.name}/late.png", "Late merges against the length of the lane, by each method."),
        ],
        tables=[
            (design_table(result), "The length of lane that meets the target."),
            (summary_table(result), "Both closed forms, and a Monte Carlo check of the exact one."),
        ],
        command="giveway macro --length-m 200 --max-late-share 0.1 --longest-m 600 --lattice-hours 2 "
        "--preset motorway",
        findings={
            "yield_probability": result.yield_probability,
            "late_share": exact.late_share,
            "shortest_m": result.design["shortest_m"].to_dict(),
        },
    )
