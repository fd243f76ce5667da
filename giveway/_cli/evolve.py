"""`giveway evolve`"""

from pathlib import Path

from giveway._base.display import as_text
from giveway._base.folder import new_folder
from giveway._cli import common
from giveway._cli.dilemmas import Drivers, Society


def evolve(
    scenario: common.ScenarioName,
    settings: common.Settings = None,
    drivers: Drivers = "speed",
    society: Society = "flux",
    out: common.Out = None,
    overwrite: common.Overwrite = False,
    workers: common.Workers = None,
    as_json: common.AsJson = False,
    rules: common.Rules = None,
) -> None:
    """Let drivers copy a faster strategy, and follow the shares."""
    loaded = common.load_scenario(scenario, settings, rules)
    from giveway._jobs.evolve import evolve as run_evolution
    from giveway.analysis.dilemmas.payoffs import choose
    from giveway.analysis.dilemmas.words import aims, between
    from giveway.analysis.runs.measures import SHARE, measure
    from giveway.analysis.runs.table import pair_of, strategy_names

    payoffs, out = choose(drivers, society), out or new_folder(f"{Path(scenario).stem}-evolve")
    episodes = run_evolution(
        loaded, out=out, overwrite=overwrite, workers=workers, drivers=drivers, society=society
    )
    first, last, names = episodes.iloc[0], episodes.iloc[-1], strategy_names(episodes)
    shares = {SHARE.format(index): name for index, name in enumerate(names) if len(names) > 2}
    labels = {
        column: f"Share of {name}" for column, name in (shares or {"cooperators": pair_of(names)[0]}).items()
    }
    labels[payoffs.society] = measure(payoffs.society).heading
    rows = [(label, first[column], last[column]) for column, label in labels.items()]
    verdict = f"The class is {last['class']} and the dynamics are {last['dynamics']}"
    if last.filter(like="equilibrium").notna().all():
        each = (
            f"{between(last, f'equilibrium_{index}', '{:.2f}')} {name}" for index, name in enumerate(names)
        )
        verdict += ", with an equilibrium at " + (
            ", ".join(each) if shares else f"Pc = {last['equilibrium']:.2g}"
        )
    faster = " Drivers on the road are faster there than at the best mix." if last["drivers_faster"] else ""
    text = as_text([(("", "first episode", "last episode"), rows), f"{aims(payoffs)}\n{verdict}.{faster}"])
    common.finish(last.to_dict(), text, out, as_json)
