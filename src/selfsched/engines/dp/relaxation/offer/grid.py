"""What each variable of the position is worth: a piecewise-linear function, and its values on a grid.

The grid only steers the multipliers. It carries a distribution of each variable, and the bound does not use it.
"""

from typing import NamedTuple

import numpy as np

from selfsched.compiled import kernel
from selfsched.core.arrays import Floats, Ints

LOWEST = -1e300  # the value of what is not allowed


class Kinks(NamedTuple):
    """A variable d is charged base_slope * d and, for each of its kinks below d, jump + slope * (d - mw).

    The first two arrays are by variable. `first_of_node` says where the kinks of each node's cover begin, and then
    where they all end. The rest are by kink. `selling_cost` and `following` are scratch.
    """

    base_slope: Floats
    selling_cost: Floats
    first_of_node: Ints
    variable: Ints
    mw: Floats
    slope: Floats
    jump: Floats
    following: Ints

    @classmethod
    def with_room(cls, variables: int, nodes: int, kinks: int) -> "Kinks":
        """For so many kinks, and for the ends of each variable's box."""
        kinks += 2 * variables
        (base_slope, selling_cost), (mw, slope, jump) = np.zeros((2, variables)), np.empty((3, kinks))
        variable, following = np.empty((2, kinks), dtype=np.int64)
        return cls(
            base_slope, selling_cost, np.zeros(nodes + 1, np.int64), variable, mw, slope, jump, following
        )


class OfferGrid(NamedTuple):
    """A row of points for each variable.

    A chain is a run of a curve's steps whose boxes overlap, so that each must be kept at or above the last. Any
    other variable is a chain by itself. A chain's box is cut into equal cells. A row's first and last points are
    its own box's ends, and each other point lies in its own cell, or as near to it as that box allows. No point is
    below the same one of the step before, so a chain rises if the numbers of its points do.

    Attributes
    ----------
    chain_start, chain_end, origin_mw, per_mw
        By row: its chain's first row and the one after its last, where its box begins, and its cells per MW.
    tail, lead, lead_mw
        The chance that the variable is at least each point, that chance extrapolated by one step, and the
        expected variable over the same event.
    scratch
        Two more arrays of the points' shape.
    """

    mw: Floats
    chain_start: Ints
    chain_end: Ints
    origin_mw: Floats
    per_mw: Floats
    value: Floats
    tail: Floats
    lead: Floats
    lead_mw: Floats
    scratch: Floats

    @classmethod
    def empty(cls, rows: int, cells: int) -> "OfferGrid":
        shape, (start, end) = (rows, cells + 2), np.zeros((2, rows), np.int64)
        (mw, value, lead_mw), (tail, lead) = np.zeros((3, *shape)), np.ones((2, *shape))
        origin_mw, per_mw = np.zeros((2, rows))
        return cls(mw, start, end, origin_mw, per_mw, value, tail, lead, lead_mw, np.zeros((2, *shape)))


@kernel(inline=True)
def cell_of(grid: OfferGrid, row: int, mw: float) -> int:
    """For a value within the chain's box. A cell has the number of its point, so the first is 1."""
    return min(int((mw - grid.origin_mw[row]) * grid.per_mw[row]) + 1, grid.mw.shape[1] - 2)


@kernel(inline=True)
def point_above(grid: OfferGrid, row: int, mw: float) -> int:
    """For a value below the row's last point."""
    if mw < grid.mw[row, 0]:
        return 0
    point = cell_of(grid, row, mw)
    return point + (grid.mw[row, point] <= mw)


@kernel(inline=True)
def _points(grid: OfferGrid, row: int) -> int:
    return grid.mw.shape[1] if grid.per_mw[row] > 0 else 1


@kernel
def value_grid(gain: Floats, kinks: Kinks, count: int, grid: OfferGrid) -> float:
    """Evaluate gain * d less the charge at every point. Returns the best position's value among those points."""
    last, total, slopes, best = grid.mw.shape[1] - 1, 0.0, grid.scratch[0], grid.scratch[1, 0]
    for row in range(len(gain)):
        for point in range(_points(grid, row)):
            grid.value[row, point] = slopes[row, point] = 0.0
    for kink in range(count):
        row, mw = kinks.variable[kink], kinks.mw[kink]
        if mw < grid.mw[row, last]:
            point = point_above(grid, row, mw)
            slopes[row, point] -= kinks.slope[kink]
            grid.value[row, point] -= kinks.jump[kink] - kinks.slope[kink] * mw
    for row in range(len(gain)):
        slope, intercept, so_far = gain[row] - kinks.base_slope[row], 0.0, LOWEST
        for point in range(_points(grid, row)):
            slope, intercept = slope + slopes[row, point], intercept + grid.value[row, point]
            value = grid.value[row, point] = intercept + slope * grid.mw[row, point]
            so_far = best[point] = max(so_far, value + (best[point] if row > grid.chain_start[row] else 0.0))
        total += so_far if row + 1 == grid.chain_end[row] else 0.0
    return total


@kernel
def chances_above(grid: OfferGrid, row: Ints, mw: Floats, chance: Floats) -> None:
    """For each variable and value, the extrapolated chance that the variable exceeds it."""
    for k in range(len(mw)):
        beyond = mw[k] >= grid.mw[row[k], grid.mw.shape[1] - 1]
        chance[k] = 0.0 if beyond else grid.lead[row[k], point_above(grid, row[k], mw[k])]


@kernel
def move_onto(grid: OfferGrid, mw: Floats, tail: Floats) -> None:
    """Set the grid's distribution to that with these rising points and tail chances, each at its nearest point."""
    last = grid.mw.shape[1] - 1
    for row in range(len(grid.mw)):
        given, grid.tail[row, 0] = 0, 1.0
        for point in range(1, last + 1):
            between = (grid.mw[row, point - 1] + grid.mw[row, point]) / 2
            while given < mw.shape[1] and mw[row, given] < between:
                given += 1
            reached = given < mw.shape[1] and grid.mw[row, point - 1] < grid.mw[row, last]
            chance = tail[row, given] if reached else 0.0
            grid.tail[row, point] = chance if grid.mw[row, point] > grid.mw[row, 0] else 1.0
