"""Ticks whose labels never overprint, at any size of figure. This module imports matplotlib."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib import ticker
from matplotlib.axis import Axis

from ..numerics.arrays import Array

#: The width of a digit and the least gap between labels, in font sizes.
_DIGIT, _GAP = 0.64, 0.9
#: The shares that probability paper marks, in order of precedence.
_SHARES = (
    *(0.5, 0.1, 0.9, 0.01, 0.99, 0.001, 0.999, *10.0 ** -np.arange(4, 13), 0.9999, 0.05, 0.2, 0.02),
    *(0.7, 0.3, 0.005, 0.002, 0.95, 0.8, 0.0005, 0.0002, 0.4, 0.6, 0.03, 0.003, 0.98, 5e-5, 2e-5),
)


class _InFull(ticker.Formatter):
    """Writes the ticks of a log axis in full, or all as powers if some are tiny or huge."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:.7g}"

    def format_ticks(self, values: list[float]) -> list[str]:
        if not len(values) or min(values) <= 0 or (min(values) >= 1e-4 and max(values) < 1e6):
            return [self(value) for value in values]
        return [_as_power(value) for value in values]


def _as_power(value: float) -> str:
    digits, power = f"{value:.5e}".split("e")
    factor = "" if float(digits) == 1 else rf"{float(digits):g}{{\times}}"
    return rf"$\mathdefault{{{factor}10^{{{int(power)}}}}}$"


def _percent(share: float, position: int | None = None) -> str:
    return np.format_float_positional(100 * share, 6, fractional=False, trim="-")


def _length(label: str) -> int:
    """Return about how many digits wide a label is."""
    if label.startswith("$"):
        return 8 if "times" in label else 5
    return len(label)


def _fits(axis: Axis, ticks: Sequence[float] | Array) -> bool:
    """Tell whether the labels of some ticks leave a gap between each other."""
    ticks, is_across = np.sort(ticks), axis is axis.axes.xaxis
    if len(ticks) < 2:
        return True
    scale, frame = axis.get_transform(), axis.axes.bbox
    length = (frame.width if is_across else frame.height) * 72 / axis.axes.figure.dpi
    places = scale.transform(ticks) * length / np.ptp(scale.transform(axis.get_view_interval()))
    sizes = np.full(len(ticks), 0.5)
    if is_across:
        labels = axis.get_major_formatter().format_ticks(list(ticks))
        sizes = _DIGIT * np.array([_length(label) for label in labels])
    font = float(axis.majorTicks[0].label1.get_fontsize())
    return bool(np.all(np.abs(np.diff(places)) >= font * ((sizes[1:] + sizes[:-1]) / 2 + _GAP)))


def _even(low: float, high: float) -> Iterator[Array]:
    for count in (7, 6, 5, 4, 3, 2):
        yield np.asarray(ticker.MaxNLocator(count, steps=[1, 2, 5, 10]).tick_values(low, high))


def _geometric(low: float, high: float) -> Iterator[Array]:
    if high < 4 * low:
        yield from _even(low, high)
    powers = np.arange(np.floor(np.log10(low)), min(np.ceil(np.log10(high)), 307) + 1)
    for multiples in ((1, 2, 3, 5), (1, 2, 5), (1, 3)) if high < 2000 * low else ():
        yield np.outer(10.0**powers, multiples).ravel()
    for stride in (1, 2, 3, 5, 10, 20, 50, 100, 200):
        yield 10.0 ** powers[powers % stride == 0]


class Spaced(ticker.Locator):
    """The most round numbers, up to nine, whose labels fit along a linear or log axis."""

    axis: Axis

    def __init__(self, default: ticker.Locator) -> None:
        self._default = default

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        """Widen limits that coincide, as the axis' own locator does."""
        return self._default.nonsingular(v0, v1)

    def __call__(self) -> list[float]:
        """Return the ticks."""
        low, high = sorted(self.axis.get_view_interval())
        is_log = self.axis.get_scale() == "log"
        slack = 1e-9 * (low if is_log else high - low)
        for ticks in (_geometric if is_log else _even)(low, high):
            ticks = ticks[(ticks >= low - slack) & (ticks <= high + slack)]
            if len(ticks) <= 9 and _fits(self.axis, ticks):
                return [float(x) for x in ticks]
        return [float(x) for x in ticks[:1]]


class Preferred(ticker.Locator):
    """As many of some given ticks as fit, the earlier ones taking precedence."""

    axis: Axis

    def __init__(self, ticks: Sequence[float]) -> None:
        self._ticks = ticks

    def __call__(self) -> list[float]:
        """Return the ticks."""
        low, high = sorted(self.axis.get_view_interval())
        kept: list[float] = []
        for tick in self._ticks:
            if low <= tick <= high and _fits(self.axis, [*kept, tick]):
                kept.append(tick)
        return sorted(kept)


def space_ticks(axis: Axis) -> None:
    """Replace matplotlib's default ticks. Ticks that a caller has chosen stay."""
    default = axis.get_major_locator()
    if type(default) not in (ticker.AutoLocator, ticker.LogLocator):
        return
    axis.set_major_locator(Spaced(default))
    formatter = axis.get_major_formatter()
    if axis.get_scale() == "log":
        axis.set_major_formatter(_InFull())
        axis.set_minor_formatter(ticker.NullFormatter())
    elif isinstance(formatter, ticker.ScalarFormatter):
        formatter.set_useOffset(False)


def mark_values(axis: Axis, values: Sequence[float]) -> None:
    """Mark given values, such as sample sizes, as far as they fit."""
    axis.set_major_locator(Preferred(values))
    axis.set_major_formatter(_InFull())
    axis.set_minor_locator(ticker.NullLocator())


def mark_percentages(axis: Axis) -> None:
    """Mark an axis of probabilities in percent."""
    mark_values(axis, _SHARES)
    axis.set_major_formatter(ticker.FuncFormatter(_percent))
