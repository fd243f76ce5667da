"""The study's sections on the paper's highway: the ring, the on-ramp and the dilemma map."""

from pathlib import Path
from typing import Any

from giveway._base.page import Section
from giveway._jobs.dilemmas import write_dilemmas
from giveway._jobs.run import Run, run
from giveway._jobs.sweep import sweep
from giveway._study.maps import class_legend, map_command
from giveway.analysis.runs.table import PC
from giveway.scenarios.reading.units import PAPER

RAMP_HOURS = 6
COARSE = {
    "replicates": 50,
    "sweep.traffic.alpha": [0.03, 0.1, 0.3, 0.5, 0.8, 1],
    "sweep.traffic.beta": [0.1, 0.3, 0.5, 0.7, 0.9, 1],
    "sweep.traffic.cooperators": [0, 0.1, 0.3, 0.5, 0.7, 0.9, 1],
}


def ring_section(folder: Path, options: dict[str, Any]) -> Section:
    flux = sweep("ring", out=folder, **options)["flux"].mean("replicate")
    sweep("hysteresis", out=folder / "hysteresis", **options)
    changers, keepers = (flux.sel({PC: pc}) for pc in (0, 1))
    peak = keepers.to_series().reset_index().sort_values("flux").iloc[-1]
    return Section(
        "How much a road can carry",
        [
            "Vehicles circle a two-lane ring, so their density is fixed and the flux (the vehicles passing "
            "a point in an hour) can be measured against it. On the rising branch traffic flows freely. On "
            "the falling branch it is congested, and each further vehicle lowers the flux.",
            f"When everyone keeps their lane (Pc = 1) the flux peaks at "
            f"{peak['flux'] * PAPER.vph:,.0f} veh/h "
            f"per lane, at {peak['traffic.density'] * PAPER.vpkm:.0f} veh/km. When everyone "
            f"changes lanes (Pc = 0) it peaks at {float(changers.max()) * PAPER.vph:,.0f}.",
        ],
        [
            (
                f"{folder.name}/flux-density.png",
                "Flux against density. Most 95% intervals lie within their marks.",
            ),
            (
                f"{folder.name}/hysteresis/flux-density.png",
                "In the first minutes the start matters: evenly spaced traffic holds a higher branch than "
                "a dissolving jam. That branch is metastable, and breaks down in time.",
            ),
        ],
        command="giveway sweep ring && giveway sweep hysteresis",
        findings={"peak_flux_cooperators": peak["flux"], "peak_flux_defectors": float(changers.max())},
    )


def ramp_section(folder: Path, options: dict[str, Any]) -> tuple[Section, Run]:
    steps = RAMP_HOURS * 3600
    result = run("on-ramp", {"time.steps": steps}, out=folder, overwrite=True, **options)
    summary, ramp = result.summary, result.scenario.ramps[0]
    main_flow = result.scenario.traffic.flow_vph
    assert result.merges is not None
    section = Section(
        "Merging at an on-ramp",
        [
            f"{ramp.flow_vph:,.0f} veh/h join a two-lane road that carries {main_flow:,.0f}. Each merger "
            "plays a game with the driver behind it on the main road: the merger merges or waits, and the "
            "follower yields by moving over, or stays. A merger that is passed plays once more, with the "
            "next follower.",
            f"In {RAMP_HOURS} simulated hours {summary['merged']:,.0f} vehicles merged and "
            f"{len(result.merges):,} games were played. A merger lost {summary['merge_delay_s']:.1f} s on "
            f"average, and {summary['forced_share']:.1%} had to stop or reached the end of the lane.",
        ],
        [
            (
                f"{folder.name}/time-space.png",
                "The travel lane in the last five minutes. Each streak is a vehicle; dark patches are slow "
                f"traffic. The acceleration lane begins at {ramp.nose_m:,.0f} m.",
            )
        ],
        command=f"giveway run on-ramp --set time.steps={steps}",
        findings={"merged": int(summary["merged"]), "games": len(result.merges)},
    )
    return section, result


def dilemma_section(folder: Path, full: bool, options: dict[str, Any]) -> Section:
    overrides = {} if full else COARSE
    runs = sweep("lane-dilemma", overrides, out=folder, **options)
    classes = write_dilemmas(folder, overwrite=True)
    worst, counts = classes.sort_values("deficit", ascending=False).iloc[0], classes["class"].value_counts()
    grid = "the whole experiment" if full else "a coarse grid; giveway study --full runs the whole experiment"
    point = f"alpha = {worst['alpha']:g}, beta = {worst['beta']:g}"
    figures = {
        "class-map": "The class of each combination of inflow (alpha) and outflow (beta).",
        "deficit-map": "How much of the best flux is lost when drivers follow their own interest.",
        "flux-density-pc0": "The open road's flux and density when everyone changes lanes, marked by class.",
        "flux-density-pc1": "The same when everyone keeps their lane.",
        "flux-contours-low-pc": "Flux over alpha and beta when everyone changes lanes.",
        "flux-contours-high-pc": "The same when everyone keeps their lane.",
        "payoffs": f"Speeds and flux at {point}, where the loss is largest, with 95% intervals.",
    }
    return Section(
        "When changing lanes hurts everyone",
        [
            "On an open road alpha sets how readily vehicles enter and beta how readily they leave. For "
            "each pair, Pc was varied from 0 to 1. If defectors are faster than cooperators, drivers will "
            "drift to changing lanes. That is a dilemma when the road then carries less than it could.",
            f"Of {len(classes)} points, {counts.get('prisoners-dilemma', 0)} are a prisoner's dilemma. The "
            f"largest loss is {worst['deficit']:.1%} of the flux, at {point}. This rests on "
            f"{runs['flux'].size:,} runs: {grid}.",
            "This is a dilemma of flux. Drivers who cannot enter are turned away, and are in no measure. At "
            f"{classes['drivers_faster'].sum()} of the points those on the road are faster when drivers "
            "follow their own interest than at the best mix.",
        ],
        [(f"{folder.name}/{name}.png", caption) for name, caption in figures.items()],
        [(class_legend(classes, "flux", "keep lane", "change lanes"), "The classes found.")],
        map_command("lane-dilemma", overrides),
        {"runs": runs["flux"].size, "classes": counts.to_dict(), "max_deficit": worst["deficit"]},
    )
