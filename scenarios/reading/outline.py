"""A scenario in a few lines."""

from giveway._base.display import Block
from giveway.scenarios.reading.plan import plan_of
from giveway.scenarios.reading.tables import Tables


def outline(scenario: Tables) -> list[Block]:
    plan, traffic = plan_of(scenario), scenario.traffic
    scale = plan.scale
    demand = {"density": traffic.density, "alpha": traffic.alpha, "flow_vph": traffic.flow_vph}
    mix = zip(plan.strategies, plan.shares, strict=True)
    lists = {name: len(part) for name, part in scenario if isinstance(part, list) and name != "strategies"}
    rows = {
        "road": f"{plan.cells * scale.cell_m:,g} m, {scenario.road.boundary}, lanes: {plan.lanes}",
        "scale": f"{scale.cell_m:g} m by {scale.step_s:g} s, {scenario.preset} preset",
        "traffic": ", ".join(f"{key} {value:,g}" for key, value in demand.items() if value is not None),
        "strategies": ", ".join(f"{s.name} ({s.lane_change}) {share:.0%}" for s, share in mix),
        "features": ", ".join(f"{name}: {count}" for name, count in lists.items() if count),
        "time": f"{plan.duration_s:,g} s after a warm-up of {plan.warmup * scale.step_s:,.0f} s",
        "replicates": f"{scenario.replicates:,}, from seed {scenario.seed}",
        "sweep": " by ".join(f"{key} ({len(values)})" for key, values in scenario.sweep.items()),
    }
    lines = [f"{name:<12}{text}" for name, text in rows.items() if text]
    return ["\n".join([f"Scenario: {scenario.title}".removesuffix(": "), *lines])]
