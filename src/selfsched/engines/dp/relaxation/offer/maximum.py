"""The position's part of the bound: the exact maximum of its value, over every kink and among curves that rise.

With f_k the value of a chain's step k, the best that its steps up to k can do at or below x is

    best_k(x) = max over y <= x of f_k(y) + best_(k-1)(y)

Jumps go down, so that y is a kink of one of the steps, or the end of a box. One walk up through those finds all.
"""

from typing import NamedTuple

import numpy as np

from selfsched.compiled import kernel
from selfsched.core.arrays import Floats, Ints
from selfsched.engines.dp.relaxation.offer.grid import LOWEST, Kinks, OfferGrid, cell_of


class Peaks(NamedTuple):
    """Where each step does best, with the steps before it in its chain. The first four are by row and cell.

    Attributes
    ----------
    value, mw, before_mw
        The highest f_k(y) + best_(k-1)(y) in the cell, its y, and where the step before then lies.
    first_kink
        In a chain's first row, where the list of all its kinks in the cell begins, or -1.
    intercept, slope, best, best_mw
        By row, as far as the walk has come: the line that f_k follows, best_k, and its y.
    """

    value: Floats
    mw: Floats
    before_mw: Floats
    first_kink: Ints
    intercept: Floats
    slope: Floats
    best: Floats
    best_mw: Floats

    @classmethod
    def for_grid(cls, grid: OfferGrid) -> "Peaks":
        value, mw, before_mw = np.zeros((3, *grid.mw.shape))
        return cls(value, mw, before_mw, np.zeros(mw.shape, np.int64), *np.zeros((4, len(mw))))


@kernel(inline=True)
def _add_box_ends(kinks: Kinks, count: int, grid: OfferGrid) -> int:
    """As kinks that change nothing, where other steps may meet them. Returns the new count."""
    for row in range(len(grid.mw)):
        for end in range(2 if grid.chain_end[row] - grid.chain_start[row] > 1 else 0):
            kinks.variable[count], kinks.mw[count] = row, grid.mw[row, end * (grid.mw.shape[1] - 1)]
            kinks.slope[count] = kinks.jump[count] = 0.0
            count += 1
    return count


@kernel(inline=True)
def _pass_kink(kinks: Kinks, kink: int, peaks: Peaks) -> None:
    row = kinks.variable[kink]
    peaks.slope[row] -= kinks.slope[kink]
    peaks.intercept[row] -= kinks.jump[kink] - kinks.slope[kink] * kinks.mw[kink]


@kernel(inline=True)
def _sort_into_cells(kinks: Kinks, count: int, grid: OfferGrid, peaks: Peaks) -> None:
    """Link each cell's kinks in rising order. Those below a chain's box are passed at once."""
    for kink in range(count):
        row, mw = kinks.variable[kink], kinks.mw[kink]
        if mw < grid.origin_mw[row]:
            _pass_kink(kinks, kink, peaks)
        elif mw < grid.mw[grid.chain_end[row] - 1, grid.mw.shape[1] - 1]:
            start, cell = grid.chain_start[row], cell_of(grid, row, mw)
            before, after = -1, peaks.first_kink[start, cell]
            while after >= 0 and kinks.mw[after] < mw:
                before, after = after, kinks.following[after]
            kinks.following[kink] = after
            if before < 0:
                peaks.first_kink[start, cell] = kink
            else:
                kinks.following[before] = kink


@kernel(inline=True)
def _visit(grid: OfferGrid, start: int, cell: int, mw: float, peaks: Peaks) -> None:
    """Try each step of a chain at this value."""
    before, before_mw = 0.0, mw
    for row in range(start, grid.chain_end[start]):
        value = peaks.intercept[row] + peaks.slope[row] * mw + before
        if value > peaks.value[row, cell] and grid.mw[row, 0] <= mw <= grid.mw[row, grid.mw.shape[1] - 1]:
            peaks.value[row, cell], peaks.mw[row, cell], peaks.before_mw[row, cell] = value, mw, before_mw
            if value > peaks.best[row]:
                peaks.best[row], peaks.best_mw[row] = value, mw
        before, before_mw = peaks.best[row], peaks.best_mw[row]


@kernel(compact=True)
def exact_maximum(gain: Floats, kinks: Kinks, count: int, grid: OfferGrid, peaks: Peaks) -> float:
    """The most that gain * d less the charges can be. The boxes of a curve's steps must rise."""
    last, total = grid.mw.shape[1] - 1, 0.0
    for row in range(len(gain)):
        peaks.intercept[row], peaks.slope[row], peaks.best[row] = (
            0.0,
            gain[row] - kinks.base_slope[row],
            LOWEST,
        )
        for cell in range(1, last if grid.per_mw[row] > 0 else 2):
            peaks.first_kink[row, cell], peaks.value[row, cell] = -1, LOWEST
    _sort_into_cells(kinks, _add_box_ends(kinks, count, grid), grid, peaks)
    start = 0
    while start < len(gain):
        end, cells = grid.chain_end[start], last - 1 if grid.per_mw[start] > 0 else 1
        mw, top_mw = grid.origin_mw[start], grid.mw[end - 1, last]
        for cell in range(1, cells + 1):
            kink, edge_mw = peaks.first_kink[start, cell], top_mw
            if cell < cells:
                edge_mw = grid.origin_mw[start] + cell / grid.per_mw[start]
            _visit(grid, start, cell, mw, peaks)
            while kink >= 0:
                _visit(grid, start, cell, kinks.mw[kink], peaks)
                _pass_kink(kinks, kink, peaks)
                kink = kinks.following[kink]
            mw = edge_mw
            _visit(grid, start, cell, mw, peaks)
        start, total = end, total + peaks.best[end - 1]
    return total


@kernel(compact=True)
def adopt_peaks(grid: OfferGrid, peaks: Peaks) -> bool:
    """After `exact_maximum`: move points onto the best position, so that the steering sees it. False if none moved."""
    last, moved, mw = grid.mw.shape[1] - 1, False, 0.0
    for row in range(len(grid.mw) - 1, -1, -1):
        if grid.per_mw[row] == 0:
            continue
        start, end = grid.chain_start[row], grid.chain_end[row]
        mw = peaks.best_mw[row] if row == end - 1 else mw
        cell = cell_of(grid, row, mw)
        if grid.origin_mw[row] < mw < grid.mw[end - 1, last]:
            moved = True
            for other in range(start, end):
                here = min(max(mw, grid.mw[other, 0]), grid.mw[other, last])
                grid.mw[other, cell] = here if other <= row else max(here, grid.mw[other, cell])
        mw = min(peaks.before_mw[row, cell], mw)
    return moved
