"""The look that all figures share. No figure relies on hue alone."""

import io
from typing import Any, cast

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from giveway._base.errors import InputError
from giveway.scenarios.reading.units import Scale

# Okabe and Ito's colours, which stay apart for colour-blind readers. Pair each with a marker or dash.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
DASHES = ("-", "--", "-.", ":")
HATCHES = ("", "///", "...", "xxx")
SEQUENTIAL = "cividis"

# Each dilemma class's label, colour, marker and map letters
CLASS_STYLES = {
    "no-flow": ("No flow", "#FFFFFF", ".", "-"),
    "neutral": ("Neutral", "#DDDDDD", "o", "N"),
    "trivial": ("Trivial", "#56B4E9", "^", "T"),
    "prisoners-dilemma": ("Prisoner's dilemma", "#D55E00", "s", "PD"),
    "quasi-prisoners-dilemma": ("Quasi-prisoner's dilemma", "#E69F00", "D", "QPD"),
    "chicken": ("Chicken", "#F0E442", "v", "CH"),
    "stag-hunt": ("Stag hunt", "#009E73", "P", "SH"),
    "reverse-dilemma": ("Reverse dilemma", "#CC79A7", "X", "RD"),
    "dilemma": ("Dilemma", "#D55E00", "s", "D"),
    "undetermined": ("Undetermined", "#999999", "*", "?"),
}

# Each quantity's lattice unit, its physical unit, and the attribute of a Scale that converts it
_UNITS = {
    "time": ("steps", "s", "step_s"),
    "length": ("cells", "m", "cell_m"),
    "speed": ("cells/step", "km/h", "kmh"),
    "flux": ("vehicles/step per lane", "veh/h per lane", "vph"),
    "density": ("vehicles/cell", "veh/km per lane", "vpkm"),
}


def unit(quantity: str, units: str, scale: Scale | None = None) -> tuple[str, float]:
    """The name of a quantity's unit, and what a lattice value is multiplied by to be in it.

    Without `scale` the factor is that of the paper's cell and step.
    """
    lattice, physical, factor = _UNITS[quantity]
    if units not in ("lattice", "physical"):
        raise InputError(f"units is {units!r}. Choose lattice or physical.")
    return (lattice, 1.0) if units == "lattice" else (physical, getattr(scale or Scale(), factor))


class _Picture(Figure):
    """A notebook draws a plain Figure only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        file = io.BytesIO()
        self.savefig(file, format="png")
        return file.getvalue()


def new_figure(size: tuple[float, float], dpi: float | None = None) -> Figure:
    """A figure, `size` inches wide and high, that shows in a notebook and that pyplot does not keep alive."""
    return _Picture(figsize=size, dpi=dpi, layout="constrained")


def canvas(ax: Axes | None, size: tuple[float, float] = (6.4, 4.2)) -> tuple[Figure, Axes]:
    """The caller's axes and their figure, or a new pair."""
    if ax is None:
        ax = new_figure(size).add_subplot()
    elif not isinstance(ax, Axes):
        raise InputError(f"ax is a {type(ax).__name__}. Give one matplotlib Axes, or leave it out.")
    ax.spines[["top", "right"]].set_visible(False)
    return cast(Figure, ax.figure), ax


def series(index: int) -> dict[str, Any]:
    """Colour, marker and dash for the index-th line of a figure."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": MARKERS[index % len(MARKERS)],
        "linestyle": DASHES[index % len(DASHES)],
    }


def literal(text: object) -> str:
    """A user's text as a label, with dollar signs kept out of matplotlib's maths mode."""
    return str(text).replace("$", r"\$")
