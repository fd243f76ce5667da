"""The files of a crosswalk study, and the empty survey that starts one."""

import os
import re
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from giveway._base.atomic import atomic
from giveway._base.errors import InputError
from giveway._base.folder import Folder, make_folder
from giveway._base.progress import progress_bar
from giveway.analysis.crosswalk.result import CrosswalkResult
from giveway.analysis.crosswalk.survey import NO_GESTURE, ROLES, template
from giveway.analysis.plots import crosswalk as plots
from giveway.analysis.plots.style import new_figure


def write_result(result: CrosswalkResult, folder: Folder, progress: bool) -> None:
    folder.csv("survey-used.csv", result.survey)
    for name in ("ratings", "tests", "dominance", "learning", "runs", "distribution", "people"):
        folder.csv(f"{name}.csv", getattr(result, name))
    sites = list(result.survey["site"].unique())
    with progress_bar("Figures", len(sites), progress) as advance:
        for number, site in enumerate(sites, 1):
            prefix = f"{number}-{_slug(site)}-" if len(sites) > 1 else ""
            for name, figure in _figures(result, site):
                folder.figure(f"{prefix}{name}.png", figure)
            advance(1)


def _figures(result: CrosswalkResult, site: str) -> Iterator[tuple[str, Figure]]:
    rated = result.ratings[result.ratings["site"] == site]["role"].unique()
    figure = new_figure((6 * len(rated), 4.4))
    for role, ax in zip(rated, figure.subplots(1, len(rated), squeeze=False)[0], strict=True):
        plots.plot_crosswalk_ratings(result, role, site=site, ax=ax)
    yield "ratings", figure
    yield "dominance", plots.plot_crosswalk_dominance(result, site=site)
    learnt = result.learning[result.learning["site"] == site]
    slugs = [_slug(gesture) for gesture in learnt["gesture"].unique()]
    if len(set(slugs)) < len(slugs):
        slugs = [f"{number}-{slug}" for number, slug in enumerate(slugs, 1)]
    for slug, (gesture, runs) in zip(slugs, learnt.groupby("gesture", sort=False), strict=True):
        starts = runs["start"].unique()
        figure = new_figure((11, 4.2 * len(starts)))
        for (start, role), ax in zip(
            product(starts, ROLES), figure.subplots(len(starts), 2).flat, strict=True
        ):
            plots.plot_crosswalk_learning(result, role, site=site, gesture=gesture, start=start, ax=ax)
        yield f"learning-{slug}", figure
        if gesture != NO_GESTURE:
            yield f"choice-{slug}", plots.plot_crosswalk_choice(result, site=site, gesture=gesture)


def _slug(name: str) -> str:
    return re.sub(r"\W+", "-", name.lower()).strip("-")[:30]


def crosswalk_template(path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write an empty survey to fill in.

    Parameters
    ----------
    path : path
        The file to write, whose name ends in .csv or .xlsx.
    overwrite : bool
        Whether to replace a file of that name.

    Examples
    --------
    >>> giveway.crosswalk_template("survey.xlsx")
    """
    file = Path(path).expanduser()
    kind = file.suffix.lower()
    if kind not in (".csv", ".xlsx") or file.is_dir():
        raise InputError(f"{file}: a template is a file whose name ends in .csv or .xlsx.")
    if file.exists() and not overwrite:
        raise InputError(f"{file} already exists. Choose another name, or add --overwrite to replace it.")
    make_folder(file.parent)
    if kind == ".csv":
        Folder(file.parent).csv(file.name, template())
        return
    with atomic(file) as partial, partial.open("wb") as stream, pd.ExcelWriter(stream, "openpyxl") as book:
        template().to_excel(book, sheet_name="survey", index=False, freeze_panes=(1, 0))
        for column in "ABCDEFGH":
            book.sheets["survey"].column_dimensions[column].width = 17
