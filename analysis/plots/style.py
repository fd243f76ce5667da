"""The look that all figures share. No figure relies on hue alone."""

from typing import cast

from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart for colour-blind readers. Pair each with a marker or dash.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
DASHES = ("-", "--", "-.", ":")
HATCHES = ("", "///", "...", "xxx")
SEQUENTIAL = "cividis"


def canvas(ax: Axes | None, size: tuple[float, float] = (6.4, 4.2)) -> tuple[Figure, Axes]:
    """The caller's axes and their figure, or a new pair that pyplot does not keep alive."""
    if ax is None:
        ax = Figure(figsize=size, layout="constrained").add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    return cast(Figure, ax.figure), ax


def series(index: int) -> dict[str, str]:
    """Colour, marker and dash for the index-th line of a figure."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": MARKERS[index % len(MARKERS)],
        "linestyle": DASHES[index % len(DASHES)],
    }


def literal(text: object) -> str:
    """A user's text as a label, with dollar signs kept out of matplotlib's maths mode."""
    return str(text).replace("$", r"\$")
