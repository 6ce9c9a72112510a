"""Money for the part of an asset's output that lies within a band, on top of its price per MW."""

from typing import NamedTuple

import numpy as np

from selfsched.compiled import kernel
from selfsched.core.arrays import Floats, Ints

MOST_BANDS = 8  # at one node


class PaidBands(NamedTuple):
    """Node i has number[i] bands. Each pays nothing up to `low_mw`, all its `money` from `high_mw`, and in
    proportion between them. All but `number` are by node and band.
    """

    number: Ints
    low_mw: Floats
    high_mw: Floats
    money: Floats

    @classmethod
    def none(cls, size: int) -> "PaidBands":
        """For a tree of this many nodes."""
        return cls(np.zeros(size, np.int64), *np.zeros((3, size, MOST_BANDS)))


@kernel(inline=True)
def line(bands: PaidBands, node: int, low_mw: float, high_mw: float) -> tuple[float, float]:
    """Between two outputs with no end of a band between them, a node's bands pay a fixed sum and one per MW."""
    fixed, per_mw, middle = 0.0, 0.0, (low_mw + high_mw) / 2
    for band in range(bands.number[node]):
        low, high, money = bands.low_mw[node, band], bands.high_mw[node, band], bands.money[node, band]
        if middle >= high:
            fixed += money
        elif middle > low and low_mw < high_mw:
            fixed, per_mw = fixed - money * low / (high - low), per_mw + money / (high - low)
        elif middle > low:
            fixed += money * (middle - low) / (high - low)
    return fixed, per_mw


@kernel(inline=True)
def next_edge(bands: PaidBands, node: int, mw: float, most_mw: float) -> float:
    """The first end of a band that pays above this output, or `most_mw` if that comes first."""
    for band in range(bands.number[node]):
        low, high = bands.low_mw[node, band], bands.high_mw[node, band]
        if bands.money[node, band] > 0 and mw < high:
            most_mw = min(most_mw, low if mw < low else high)
    return most_mw
