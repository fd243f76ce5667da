"""`giveway check`"""

from giveway._cli import common


def check(
    scenario: common.ScenarioName,
    settings: common.Settings = None,
    as_json: common.AsJson = False,
    rules: common.Rules = None,
) -> None:
    """Validate a scenario and show the values in effect."""
    from giveway.scenarios.reading.effect import idle_settings, roundings, warn_of
    from giveway.scenarios.reading.grid import count_points
    from giveway.scenarios.reading.loader import resolved, to_toml
    from giveway.scenarios.reading.rules import missing_rules

    loaded = common.load_scenario(scenario, settings, rules)
    points, rounded = count_points(loaded), roundings(loaded)
    notes = [f"{scenario} is valid.", *(f"In effect: {line}" for line in rounded)]
    idle = [*idle_settings(loaded), *missing_rules(loaded)]
    warn_of(idle)
    notes += [f"Take care: {line}" for line in idle]
    if loaded.sweep:
        notes.append(f"Its sweep has {points:,} points and {points * loaded.replicates:,} runs.")
    findings = {
        "scenario": resolved(loaded),
        "in_effect": rounded,
        "cautions": idle,
        "points": points,
        "runs": points * loaded.replicates,
    }
    common.finish(
        findings,
        to_toml(loaded) + "\n" + "\n".join(f"# {' '.join(note.split())}" for note in notes),
        None,
        as_json,
    )
