"""`giveway check`"""

from giveway._cli import common


def check(
    scenario: common.ScenarioName, settings: common.Settings = None, as_json: common.AsJson = False
) -> None:
    """Validate a scenario and show the values in effect."""
    from giveway.scenarios.reading.effect import roundings
    from giveway.scenarios.reading.grid import count_points
    from giveway.scenarios.reading.loader import resolved, to_toml

    loaded = common.load_scenario(scenario, settings)
    points, rounded = count_points(loaded), roundings(loaded)
    notes = [f"{scenario} is valid.", *(f"In effect: {line}" for line in rounded)]
    if loaded.sweep:
        notes.append(f"Its sweep has {points:,} points and {points * loaded.replicates:,} runs.")
    findings = {
        "scenario": resolved(loaded),
        "in_effect": rounded,
        "points": points,
        "runs": points * loaded.replicates,
    }
    common.finish(findings, to_toml(loaded) + "\n" + "\n".join(f"# {note}" for note in notes), None, as_json)
