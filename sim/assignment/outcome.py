"""Playing either game to its end, and the tables that come of it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from giveway._base.display import Block, Shown
from giveway._base.progress import progress_bar
from giveway.agents.route import time_to_beat
from giveway.scenarios.reading.network import THEN, Demand, Network, Routes
from giveway.sim.assignment.dynamic import DynamicGame, assign_in_order, play_dynamic
from giveway.sim.assignment.rules import Rules
from giveway.sim.assignment.static import StaticGame, play_static, system_optimum


@dataclass(frozen=True, repr=False, eq=False)
class Assignment(Shown):
    """The result of `assign`: headline figures, and tables by link, by route or vehicle, and by round."""

    summary: dict[str, Any]
    links: pd.DataFrame
    routes: pd.DataFrame
    history: pd.DataFrame

    def _blocks(self) -> list[Block]:
        summary = self.summary
        outcome = "an equilibrium" if summary["converged"] else f"NOT converged ({summary['stopped']})"
        exact, weighted = summary["optimum_exact"], summary["total_cost"] is not None
        labels = {
            "vehicles": "Vehicles",
            "intrazonal_trips": "Trips within a zone, left out" if summary.get("intrazonal_trips") else "",
            "rounds": "Rounds",
            "nash_gap": "Nash gap",
            "total_time": "Total time",
            "mean_time": "Mean time",
            "total_cost": "Total cost",
            "potential": "Potential",
            "beckmann": "Beckmann objective",
            "optimum_total_time": "System optimum (exact)" if exact else "System optimum: best found",
            "optimum_lower_bound": "" if exact else "System optimum: lower bound",
            "ratio_to_optimum": "Total time / optimum",
        }
        rows = [
            (label, f"{summary[key]:,.9g}")
            for key, label in labels.items()
            if label and summary[key] is not None
        ]
        unit = "Times are in the unit of the link times, or in minutes if those come from lengths and speeds."
        if weighted:
            unit += "\nThe gap, cost, potential and objective count the weighted tolls and lengths too."
        return [
            f"{summary['game'].capitalize()} game, {summary['method']}: {outcome}",
            (("Measure", "Value"), rows),
            unit,
        ]


def static_outcome(network: Network, demand: Demand, rules: Rules) -> Assignment:
    game = StaticGame(network, demand)
    with progress_bar("Choosing routes", 1, rules.progress) as advance:
        history = play_static(game, rules.max_rounds, rules.rng(), advance)
    stopped = "round limit" if history[-1]["nash_gap"] else "equilibrium"
    summary = _summary("static", demand, rules, history, stopped)
    summary |= {"potential": history[-1]["potential"], "beckmann": game.beckmann()}
    times = game.link_times()
    links = _links(network, game.flow, np.where(network.closed, np.nan, times))
    charged = network.charge.any()
    if charged:
        links["cost"] = links["time"] + network.charge
        summary["total_cost"] = summary["total_time"] + float(game.flow @ network.charge)
    if rules.optimum:
        with progress_bar("Seeking the system optimum", 1, rules.progress) as advance:
            best = system_optimum(game, advance)
        links["optimum_flow"] = best.flow
        summary |= {
            "optimum_total_time": best.total_time,
            "optimum_lower_bound": best.lower_bound,
            "optimum_exact": bool(best.lower_bound >= time_to_beat(best.total_time)),
            "ratio_to_optimum": summary["total_time"] / best.total_time if best.total_time else None,
        }
    groups = game.groups()
    assert groups.routes is not None
    ends = {"origin": network.nodes[groups.origin], "destination": network.nodes[groups.destination]}
    routes = ends | {"vehicles": groups.vehicles, "time": groups.routes.sums(times)}
    if charged:
        routes["cost"] = groups.routes.sums(times + network.charge)
    return Assignment(summary, links, pd.DataFrame(routes | _spell(network, groups.routes)), _rounds(history))


def dynamic_outcome(network: Network, demand: Demand, rules: Rules) -> Assignment:
    game = DynamicGame(network, demand)
    if rules.method == "ordered":
        with progress_bar("Vehicles assigned", len(game.order), rules.progress) as advance:
            history, stopped = assign_in_order(game, advance)
    else:
        with progress_bar("Rounds played, of the most allowed", rules.max_rounds, rules.progress) as advance:
            history, stopped = play_dynamic(game, rules.max_rounds, rules.rng(), advance)
    flow = np.diff(game.queues.first)
    passages = pd.Series(game.queues.exit - game.queues.entry).groupby(np.repeat(np.arange(len(flow)), flow))
    times = passages.agg(["mean", "max"]).reindex(range(len(flow)))
    links = _links(network, flow, times["mean"].to_numpy()).assign(max_time=times["max"])
    rank = np.argsort(game.order)
    routes = {
        "vehicle": demand.names,
        "origin": network.nodes[demand.origin],
        "destination": network.nodes[demand.destination],
        "departure": demand.departure,
        "arrival": game.arrival[rank],
        "time": (game.arrival - game.departure)[rank],
        **_spell(network, game.routes.take(rank)),
    }
    summary = _summary("dynamic", demand, rules, history, stopped)
    return Assignment(summary, links, pd.DataFrame(routes), _rounds(history))


def _summary(
    game: str, demand: Demand, rules: Rules, history: list[dict[str, float]], stopped: str
) -> dict[str, Any]:
    vehicles, last = int(demand.vehicles.sum()), history[-1]
    optimum = ["optimum_total_time", "optimum_lower_bound", "optimum_exact", "ratio_to_optimum"]
    return {
        "game": game,
        "method": rules.method,
        "vehicles": vehicles,
        "converged": stopped == "equilibrium",
        "stopped": stopped,
        "rounds": len(history) - 1,
        "moves": sum(state["moves"] for state in history),
        "nash_gap": last["nash_gap"],
        "total_time": last["total_time"],
        "mean_time": last["total_time"] / vehicles,
        **dict.fromkeys(["total_cost", "potential", "beckmann", *optimum]),
    }


def _links(network: Network, flow: np.ndarray, time: np.ndarray) -> pd.DataFrame:
    ends = {"link": network.links, "from": network.nodes[network.tail], "to": network.nodes[network.head]}
    return pd.DataFrame(ends | {"free_flow_time": network.free_flow_time, "flow": flow, "time": time})


def _rounds(history: list[dict[str, float]]) -> pd.DataFrame:
    return pd.DataFrame(history).rename_axis("round").reset_index()


def _spell(network: Network, routes: Routes) -> dict[str, list[str]]:
    """Each route by its links, which tells parallel ones apart, and by its nodes."""
    links, nodes = (np.array(list(map(str, names)), object) for names in (network.links, network.nodes))
    tails, heads = nodes[network.tail], nodes[network.head]
    spelt: dict[str, list[str]] = {"route": [], "nodes": []}
    for route in map(routes.route, range(len(routes.first) - 1)):
        spelt["route"].append(THEN.join(links[route]))
        spelt["nodes"].append(THEN.join([tails[route[0]], *heads[route]]))
    return spelt
