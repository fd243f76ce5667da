"""The findings with which the report opens, from the numbers that its sections hand back."""

import math
from collections.abc import Mapping
from typing import Any


def headlines(found: Mapping[str, Mapping[str, Any]]) -> list[str]:
    paper, fit, routes = found["lane-dilemma"], found["fit"], found["assign"]
    real = found["motorway-dilemma"]
    lengths = {
        method: "more than was tried" if math.isnan(metres) else f"{math.ceil(metres - 1e-6)} m"
        for method, metres in found["macro"]["shortest_m"].items()
    }
    nobody, everybody = (found["crosswalk"][who]["pedestrian_go"] for who in ("nobody", "everybody"))
    return [
        "Changing lanes, on the paper's road. A prisoner's dilemma at "
        f"{paper['classes'].get('prisoners-dilemma', 0)} of {sum(paper['classes'].values())} points, which "
        f"costs up to {paper['max_deficit']:.0%} of the flux.",
        f"On a realistic road that dilemma {'survives' if real['dilemmas'] else 'was not found'}. "
        f"{real['verdict']}",
        f"Giving way at a ramp. {found['ramp-courtesy']['verdict']}",
        f"Merging. From {found['on-ramp']['merged']:,} simulated merges, {fit['covered']} of the drivers' "
        f"{len(fit['parameters'])} payoffs are recovered within their 95% intervals.",
        f"Acceleration lanes. One with at most 10% late merges needs {lengths['exact']} by the closed "
        f"form, and {lengths['lattice']} on the simulated motorway.",
        f"Crosswalks. Synthetic pedestrians go first {nobody:.0%} of the time with no gesture, and "
        f"{everybody:.0%} when all of them bow.",
        "Route choice. A planner would save "
        f"{1 - routes['optimum_total_time'] / routes['total_time']:.1%} of the time that drivers spend when "
        "each chooses alone.",
    ]
