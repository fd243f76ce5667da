"""`giveway evolve`"""

from pathlib import Path

from giveway._base.folder import new_folder
from giveway._cli import common


def evolve(
    scenario: common.ScenarioName,
    settings: common.Settings = None,
    out: common.Out = None,
    overwrite: common.Overwrite = False,
    workers: common.Workers = None,
    as_json: common.AsJson = False,
) -> None:
    """Let drivers copy the faster strategy between episodes, and follow Pc."""
    loaded = common.load_scenario(scenario, settings)
    from giveway._jobs.evolve import evolve as run_evolution

    out = out or new_folder(f"{Path(scenario).stem}-evolve")
    episodes = run_evolution(loaded, out=out, overwrite=overwrite, workers=workers)
    first, last = episodes.iloc[0], episodes.iloc[-1]
    rows = [(name, first[name], last[name]) for name in ("cooperators", "flux")]
    text = (
        common.table(("", "first episode", "last episode"), rows) + f"\n\nThe dynamics are {last['dynamics']}"
    )
    text += (
        f", with an equilibrium at Pc = {last['equilibrium']:.2g}."
        if episodes["equilibrium"].notna().all()
        else "."
    )
    common.finish(last.to_dict(), text, out, as_json)
