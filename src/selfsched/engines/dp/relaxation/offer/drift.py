"""One step of the position's distribution toward where the relaxation values it most.

The distribution is that of a mixture of rising curves if no tail chance is below the next point's, or below the
same point's of the step before. Each chance moves along the value's slope, and the nearest such chances are then
found exactly, by isotonic regression on the chain's rows and points.

That works with staircases: a point for each row, none before that of the row above. The chances before the
staircase that gains most over a level end at or above the level, and the others at or below it. So a region between
two staircases is cut at its mean until nothing gains, and then it takes that mean.
"""

from typing import NamedTuple

import numpy as np

from selfsched.compiled import kernel
from selfsched.core.arrays import Floats, Ints
from selfsched.engines.dp.relaxation.offer.grid import LOWEST, OfferGrid

DEEPEST = 24  # cuts within cuts. A region that would need more takes its mean.


class Stairs(NamedTuple):
    """Scratch. The chances before `done` are final, and `waiting` is a stack of staircases, by depth and row."""

    done: Ints
    waiting: Ints
    best_point: Ints

    @classmethod
    def for_grid(cls, grid: OfferGrid) -> "Stairs":
        rows, points = grid.mw.shape
        return cls(*(np.zeros(shape, np.int64) for shape in (rows, (DEEPEST + 1, rows), (rows, points + 1))))


@kernel(part=True, compact=True)
def _cut(grid: OfferGrid, rate: Floats, stairs: Stairs, start: int, depth: int, level: float) -> int:
    """Stack the staircase, between `done` and the one at `depth`, whose chances exceed the level by most.

    Each row's chances weigh 1 / rate. Returns how many points it cuts off.
    """
    wanted, gained, end, points = grid.scratch[0], grid.scratch[1], grid.chain_end[start], 0
    for row in range(start, end):
        first, own, best, weight = stairs.done[row], 0.0, LOWEST, 1 / rate[row]
        best_point = first
        for point in range(first, stairs.waiting[depth, row] + 1):
            own += weight * (wanted[row, point - 1] - level) if point > first else 0.0
            total = own + (
                gained[row - 1, min(point, stairs.waiting[depth, row - 1]) - 1] if row > start else 0.0
            )
            if total > best:
                best, best_point = total, point
            gained[row, point - 1], stairs.best_point[row, point] = best, best_point
    point = wanted.shape[1]
    for row in range(end - 1, start - 1, -1):
        point = stairs.best_point[row, min(point, stairs.waiting[depth, row])]
        stairs.waiting[depth + 1, row], points = point, points + point - stairs.done[row]
    return points


@kernel(part=True, compact=True)
def _settle(grid: OfferGrid, stairs: Stairs, start: int, depth: int, chance: float) -> None:
    """Give this chance to all points between `done` and the staircase at `depth`."""
    for row in range(start, grid.chain_end[start]):
        for point in range(stairs.done[row], stairs.waiting[depth, row]):
            grid.scratch[0, row, point] = chance
        stairs.done[row] = stairs.waiting[depth, row]


@kernel(inline=True)
def _project(grid: OfferGrid, rate: Floats, stairs: Stairs, start: int) -> None:
    """One chain's wanted chances, in place. Most end at 1 or 0, so those are the first two levels."""
    end, size, depth = grid.chain_end[start], grid.mw.shape[1], 1
    for row in range(start, end):
        stairs.done[row], stairs.waiting[0, row] = 1, size
    _cut(grid, rate, stairs, start, 0, 1.0)
    _settle(grid, stairs, start, 1, 1.0)
    _cut(grid, rate, stairs, start, 0, 0.0)
    while depth > 0:
        total, weight, points = 0.0, 0.0, 0
        for row in range(start, end):
            for point in range(stairs.done[row], stairs.waiting[depth, row]):
                total += grid.scratch[0, row, point] / rate[row]
                weight, points = weight + 1 / rate[row], points + 1
        mean = min(max(total / weight, 0.0), 1.0) if points else 0.0
        if points > 1 and depth < DEEPEST and 0 < _cut(grid, rate, stairs, start, depth, mean) < points:
            depth += 1
        else:
            _settle(grid, stairs, start, depth, mean)
            depth -= 1
    _settle(grid, stairs, start, 0, 0.0)


@kernel(compact=True)
def drift(grid: OfferGrid, rate: Floats, stairs: Stairs) -> None:
    """Add rate * slope to each tail chance, project, and extrapolate."""
    size, wanted = grid.mw.shape[1], grid.scratch[0]
    for row in range(len(rate)):
        pace = rate[row] * grid.per_mw[row]
        for point in range(1, size if pace > 0 else 1):
            wanted[row, point] = grid.tail[row, point] + pace * (
                grid.value[row, point] - grid.value[row, point - 1]
            )
    for row in range(len(rate)):
        above, above_mw = 0.0, 0.0
        if grid.per_mw[row] > 0 and row == grid.chain_start[row]:
            _project(grid, rate, stairs, row)
        for point in range(size - 1 if grid.per_mw[row] > 0 else 0, 0, -1):
            lead = min(max(2 * wanted[row, point] - grid.tail[row, point], above), 1.0)
            above, above_mw = lead, above_mw + (lead - above) * grid.mw[row, point]
            grid.tail[row, point], grid.lead[row, point], grid.lead_mw[row, point] = (
                wanted[row, point],
                lead,
                above_mw,
            )
        grid.lead[row, 0], grid.lead_mw[row, 0] = 1.0, above_mw + (1 - above) * grid.mw[row, 0]
