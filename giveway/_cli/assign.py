"""`giveway assign`."""

from typing import Annotated, Any

import typer

from giveway._base.folder import new_folder
from giveway._cli.common import AsJson, Encoding, Out, Overwrite, finish, table

_NETWORK = "Links, as TNTP, CSV or xlsx; or one of shortcut, town, evening-rush and no-equilibrium."
_METHOD = "best-response, better-response or ordered. Default: ordered where it applies, else best-response."
_ROUNDS = "Give up after this many rounds. Default: 10,000 if static, 100 if dynamic."
_PERIOD = "Dynamic game: the time that capacities and untimed trips span, such as 60 (minutes)."


def assign(
    network: Annotated[str, typer.Argument(metavar="NET", help=_NETWORK)],
    trips: Annotated[
        str | None, typer.Argument(metavar="TRIPS", help="Trips, likewise. A bundled network has its own.")
    ] = None,
    game: Annotated[
        str | None, typer.Option(help="static (the default), or dynamic: with departure times and queues.")
    ] = None,
    method: Annotated[str | None, typer.Option(help=_METHOD)] = None,
    max_rounds: Annotated[int | None, typer.Option(help=_ROUNDS)] = None,
    seed: Annotated[int, typer.Option(help="Seed for better response.")] = 1,
    period: Annotated[float | None, typer.Option(help=_PERIOD)] = None,
    no_through: Annotated[
        list[str] | None, typer.Option(metavar="NODE", help="A node that routes may not pass. Repeatable.")
    ] = None,
    optimum: Annotated[bool, typer.Option(help="Static game: compare with the system optimum.")] = True,
    encoding: Encoding = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Let vehicles choose routes until none can do better alone. Try `giveway assign town`."""
    from giveway._jobs.assign import assign as job

    out = out or new_folder("assign")
    result = job(
        network,
        trips,
        game=game,
        method=method,
        max_rounds=max_rounds,
        seed=seed,
        period=period,
        no_through=no_through or (),
        optimum=optimum,
        encoding=encoding,
        out=out,
        overwrite=overwrite,
    )
    finish(result.summary, _describe(result.summary), out, as_json)


def _describe(summary: dict[str, Any]) -> str:
    outcome = "an equilibrium" if summary["converged"] else f"NOT converged ({summary['stopped']})"
    optimum = "System optimum (exact)" if summary["optimum_exact"] else "System optimum: best found"
    labels = {
        "vehicles": "Vehicles",
        "rounds": "Rounds",
        "nash_gap": "Nash gap",
        "total_time": "Total time",
        "mean_time": "Mean time",
        "potential": "Potential",
        "beckmann": "Beckmann objective",
        "optimum_total_time": optimum,
        "optimum_lower_bound": "" if summary["optimum_exact"] else "System optimum: lower bound",
        "ratio_to_optimum": "Total time / optimum",
    }
    rows = [
        (label, f"{summary[key]:,.9g}") for key, label in labels.items() if label and summary[key] is not None
    ]
    return f"{summary['game'].capitalize()} game, {summary['method']}: {outcome}\n{table(('', ''), rows)}"
