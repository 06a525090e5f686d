"""Read plain decimal numbers straight from bytes, to the same last digit as `float`.

pandas' fast parser misses the nearest float for about a third of 17-digit numbers, and its exact
one takes 2.5 times as long.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..numerics.arrays import Array, Ints, Mask

LONGEST = 24  # characters; Python writes no float with more
_CHUNK = 16_384  # cells, so that the work stays in the cache
_WHOLE_DIGITS = 15  # a float holds every whole number of this length
_POWERS = np.array([float(10**k) for k in range(23)])  # those that a float holds exactly
_HAS_WIDE_FLOATS = np.finfo(np.longdouble).nmant in (63, 112)


class Decimals(NamedTuple):
    """The cells such as 12 and -0.5 that were `read`, with their values and decimal places.

    Any other cell is left to be read as text, and its entries mean nothing.
    """

    read: Mask
    values: Array
    places: Ints

    @classmethod
    def unread(cls, count: int) -> Decimals:
        """Return the record for cells of which none was read."""
        return cls(np.zeros(count, bool), np.zeros(count), np.zeros(count, np.uint8))


def windows(data: NDArray[np.uint8], starts: Ints, width: int) -> NDArray[np.uint8]:
    """Return the `width` bytes from each start, one cell to a row."""
    items = np.ndarray(len(data) - width + 1, f"V{width}", data, strides=(1,))
    return items[starts].view(np.uint8).reshape(len(starts), width)


def read_decimals(data: NDArray[np.uint8], starts: Ints, lengths: Ints) -> Decimals:
    """Read the cells at `starts` of `data`, which ends in at least `LONGEST` spare bytes."""
    found = Decimals.unread(len(starts))
    for first in range(0, len(starts), _CHUNK):
        part = slice(first, first + _CHUNK)
        sizes = np.minimum(lengths[part], LONGEST + 1).astype(np.uint8)
        width = int(np.clip(sizes.max(), 1, LONGEST))
        characters = np.ascontiguousarray(windows(data, starts[part], width).T)
        found.read[part], found.values[part], found.places[part] = _read(characters, sizes)
    return found


def _read(characters: NDArray[np.uint8], sizes: NDArray[np.uint8]) -> Decimals:
    """Read cells that stand in the columns of `characters`."""
    position = np.arange(len(characters), dtype=np.uint8)[:, None]
    inside, digits = position < sizes, characters - np.uint8(ord("0"))
    is_digit, is_point = inside & (digits < 10), inside & (characters == ord("."))
    count, points = is_digit.sum(0, np.uint8), is_point.sum(0, np.uint8)
    negative = characters[0] == ord("-")
    places = (sizes - 1 - (is_point * position).sum(0, np.uint8)) * points

    read = (count > 0) & (count + points + negative == sizes) & (points <= 1)
    read &= np.where(points, (places > 0) & (places < len(_POWERS)), count <= _WHOLE_DIGITS)
    if not read.any():
        return Decimals.unread(len(sizes))
    whole = np.zeros(len(sizes), np.uint64)
    shifts, digits = is_digit * np.uint8(9) + np.uint8(1), digits * is_digit
    for k in range(len(characters)):
        if k >= 19:  # from here on, one more digit may overflow
            read &= ~is_digit[k] | (whole < 10**18)
        whole *= shifts[k]
        whole += digits[k]
    values, sure = _divide(whole, _POWERS.take(places, mode="clip"))
    return Decimals(read & sure, np.copysign(values, 0.5 - negative), places)


def _divide(whole: NDArray[np.uint64], powers: Array) -> tuple[Array, Mask]:
    """Return the quotients, and where each is sure to be the nearest float."""
    sure = whole <= 2**53  # then both numbers are exact, and the division rounds once
    if sure.all() or not _HAS_WIDE_FLOATS:
        return whole / powers, sure
    wide = whole.astype(np.longdouble) / powers
    values = wide.astype(float)
    # Rounding twice errs only if the first result lies just midway between two floats. Then
    # twice the error of the second rounding leads exactly to the other float.
    step = 2 * (wide - values).astype(float)
    return values, (step == 0) | ((values + step) - values != step)
