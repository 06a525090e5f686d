"""The one look of every plot: its figure, colours, reference lines, labels, ticks and legend.

Nothing here changes ``rcParams``, and matplotlib is imported only when something is drawn.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray

from ..errors import ParameterError
from ..imports import keeping_filters
from ..numerics.arrays import Array, ArrayLike, Ints

if TYPE_CHECKING:
    from collections.abc import Sequence

    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.typing import LineStyleType

#: An array of axes, and what a caller may pass for one.
Panels: TypeAlias = NDArray[np.object_]
SomeAxes: TypeAlias = "Axes | Sequence[Axes] | Panels | None"

#: Okabe and Ito's colours less yellow and black, and Tol's wine: the colour-blind tell them apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255")
#: These repeat after five and the colours after seven, so that 35 curves all differ.
DASHES: tuple[LineStyleType, ...] = ("-", "--", "-.", ":", (0, (7, 1.5, 1, 1.5, 1, 1.5)))
MARKERS = ("o", "s", "^", "D", "v")
#: Data and nonparametric estimates, reference lines, and shading.
INK, GREY, PALE = "#222222", "#808080", "#DDDDDD"
#: More points than this add nothing that the eye can see.
MOST_POINTS = 2000


class Style(TypedDict):
    """The keywords that tell one curve from the others, in colour and in black and white."""

    color: str
    linestyle: LineStyleType


def style(number: int) -> Style:
    """Return the style of a plot's first, second, ... curve, counting from 0."""
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": DASHES[number % len(DASHES)]}


def marker(number: int) -> str:
    """Return the marker that goes with `style`."""
    return MARKERS[number % len(MARKERS)]


def drawn_so_far(ax: Axes) -> int:
    """Return how many styles are in use, so that a second plot on the axes takes the next ones."""
    with keeping_filters("survmix.plots.legend"):
        from .legend import entries

    lines = (x[0] if isinstance(x, tuple) else x for _, x in entries(ax))
    return sum(str(getattr(line, "get_color", str)()) in COLOURS for line in lines)


def _figure(size: tuple[float, float]) -> Figure:
    with keeping_filters("matplotlib.pyplot"):
        from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained")


def axes(
    ax: Axes | None = None, size: tuple[float, float] = (6.4, 4.4), projection: str | None = None
) -> Axes:
    """Return `ax`, or the axes of a new figure."""
    return _figure(size).add_subplot(projection=projection) if ax is None else ax


def grid(ax: SomeAxes, rows: int, columns: int, size: tuple[float, float] = (4.6, 3.4)) -> Panels:
    """Return a rows-by-columns array of axes: the caller's, or those of a new figure."""
    if ax is None:
        ax = _figure((size[0] * columns, size[1] * rows)).subplots(rows, columns)
    given = np.asarray(ax, dtype=object)
    if given.size != rows * columns:
        raise ParameterError(f"This plot needs {rows * columns} axes; `ax` has {given.size}.")
    return given.reshape(rows, columns)


def literal(text: object) -> str:
    """Keep a user's text from being read as mathtext or hidden from a legend."""
    escaped = str(text).replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped


def thinned(*coordinates: ArrayLike, most: int = MOST_POINTS) -> Ints:
    """Return the positions of the points along a curve that are worth drawing.

    They are evenly spaced in number and in each coordinate, so both sparse tails are kept.
    """
    columns = [np.asarray(x, dtype=float) for x in coordinates]
    count = len(columns[0])
    if count <= most:
        return np.arange(count)
    kept, cells = np.zeros(count, dtype=bool), most // (len(columns) + 1)
    for values in (np.arange(count), *columns):
        values = np.where(np.isfinite(values), values, np.nan)
        cell = np.floor(cells * (values - np.nanmin(values)) / (_span(values) or 1.0))
        kept[1:] |= np.abs(np.diff(cell)) > 0
    kept[[0, -1]] = True
    return np.flatnonzero(kept)


def _span(values: Array) -> float:
    return float(np.nanmax(values) - np.nanmin(values))


def dots(
    ax: Axes,
    x: ArrayLike,
    y: ArrayLike,
    label: str | None = None,
    number: int | None = None,
    among: int | None = None,
) -> None:
    """Draw points in the style of a given number, or the next one.

    Crowds get smaller points. `among` is the size of the crowd, if these are only a part of it.
    """
    number, count = drawn_so_far(ax) if number is None else number, among or np.size(y)
    ax.plot(
        x,
        y,
        marker(number),
        color=style(number)["color"],
        markersize=4.5 if count <= 100 else 3.2 if count <= 500 else 2.2,
        markeredgewidth=0,
        alpha=0.9 if count <= 500 else 0.55,
        rasterized=count > 500,
        label=label,
    )


def band(ax: Axes, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str) -> None:
    """Shade a pointwise interval."""
    ax.fill_between(x, low, high, color=colour, alpha=0.16, linewidth=0)


def level(ax: Axes, y: float, label: str | None = None) -> None:
    """Draw a horizontal reference line."""
    ax.axhline(y, color=GREY, linestyle="--", linewidth=0.9, zorder=1, label=label)


def diagonal(ax: Axes) -> Axes:
    """Draw the line y = x without changing the limits."""
    middle = float(np.mean(ax.get_xlim()))
    ax.axline((middle, middle), slope=1, color=GREY, linestyle="--", linewidth=0.9, zorder=1)
    return ax


def make_room(ax: Axes, right: float = 0.0, below: float = 0.0) -> None:
    """Free some points of space beside the axes, unless a layout engine is there to do it."""
    figure, place = ax.figure, ax.get_subplotspec()
    if place is None or figure.figure.get_layout_engine() is not None:
        return
    whole, box = place.get_position(figure.figure), ax.get_position().frozen()
    width, height = np.asarray(figure.bbox.size) * 72 / figure.dpi
    box.x1 = min(box.x1, whole.x1 - min(right / width, whole.width / 2))
    box.y0 = max(box.y0, whole.y0 + min(below / height, whole.height / 2))
    ax.set_position(box)
    ax.set_in_layout(True)


def finish(ax: Axes, xlabel: str, ylabel: str, *, legend: bool = True) -> Axes:
    """Label the axes, space their ticks, and name the curves if there are several.

    Call it last, after any change of scale. Pass users' text through `literal` first.
    """
    with keeping_filters("survmix.plots.ticks"):
        from .legend import add_legend
        from .ticks import space_ticks

    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.spines[["top", "right"]].set_visible(False)
    space_ticks(ax.xaxis)
    space_ticks(ax.yaxis)
    if legend and (width := add_legend(ax)):
        make_room(ax, right=width)
    return ax
