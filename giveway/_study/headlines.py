"""The findings with which the report opens, from the numbers that its sections hand back."""

import math
from collections.abc import Mapping
from typing import Any


def headlines(found: Mapping[str, Mapping[str, Any]]) -> list[str]:
    paper, fit, routes = found["lane-dilemma"], found["fit"], found["assign"]
    lengths = {
        method: "more than was tried" if math.isnan(metres) else f"{math.ceil(metres - 1e-6)} m"
        for method, metres in found["macro"]["shortest_m"].items()
    }
    nobody, everybody = (found["crosswalk"][who]["pedestrian_go"] for who in ("nobody", "everybody"))
    return [
        "Changing lanes, on the paper's road: a prisoner's dilemma at "
        f"{paper['classes'].get('prisoners-dilemma', 0)} of {sum(paper['classes'].values())} points, which "
        f"costs up to {paper['max_deficit']:.0%} of the flux.",
        f"Changing lanes, on a realistic road: {found['motorway-dilemma']['verdict']}",
        f"Giving way at a ramp: {found['ramp-courtesy']['verdict']}",
        f"Merging: from {found['on-ramp']['merged']:,} simulated merges, {fit['covered']} of the drivers' "
        f"{len(fit['parameters'])} payoffs are recovered within their 95% intervals.",
        f"An acceleration lane with at most 10% late merges needs {lengths['exact']} by the closed form, and "
        f"{lengths['lattice']} on the simulated motorway.",
        f"At a crosswalk, synthetic pedestrians go first {nobody:.0%} of the time with no gesture, and "
        f"{everybody:.0%} when all of them bow.",
        "Route choice: a planner would save "
        f"{1 - routes['optimum_total_time'] / routes['total_time']:.1%} of the time that drivers spend when "
        "each chooses alone.",
    ]
