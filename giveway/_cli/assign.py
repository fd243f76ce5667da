"""`giveway assign`."""

from typing import Annotated

import typer

from giveway._base.folder import new_folder
from giveway._cli.common import AsJson, Encoding, Out, Overwrite, finish

_NETWORK = "Links as TNTP, CSV or xlsx; a GMNS folder; or shortcut, town, evening-rush or no-equilibrium."
_METHOD = "best-response, better-response or ordered. Default: ordered where it applies, else best-response."
_ROUNDS = "Give up after this many rounds. Default: 10,000 if static, 100 if dynamic."
_PERIOD = "Dynamic game: the time that capacities and untimed trips span, such as 60 (minutes)."


def assign(
    network: Annotated[str, typer.Argument(metavar="NET", help=_NETWORK)],
    trips: Annotated[
        str | None,
        typer.Argument(metavar="TRIPS", help="Trips, likewise. A folder or bundled network has its own."),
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
    toll_weight: Annotated[
        float | None,
        typer.Option(help="Static game: the time that drivers would give to save a unit of toll."),
    ] = None,
    length_weight: Annotated[float | None, typer.Option(help="The same for a unit of length.")] = None,
    length_unit: Annotated[
        str | None, typer.Option(help="m, km, ft or mi, for links that have a length and speed but no time.")
    ] = None,
    speed_unit: Annotated[str | None, typer.Option(help="km/h, mph, m/s or ft/s, likewise.")] = None,
    encoding: Encoding = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Let vehicles choose routes until none can do better alone.

    Try `giveway assign town`.
    """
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
        toll_weight=toll_weight,
        length_weight=length_weight,
        length_unit=length_unit,
        speed_unit=speed_unit,
        encoding=encoding,
        out=out,
        overwrite=overwrite,
    )
    finish(result.summary, repr(result), out, as_json)
