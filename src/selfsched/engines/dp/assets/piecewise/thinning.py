"""Fit a function into its table. It can only rise, so a bound that rests on it stays proven."""

from selfsched.compiled import kernel
from selfsched.core.arrays import Floats
from selfsched.engines.dp.assets.piecewise.segments import (
    BASE,
    FAR,
    HIGH,
    LOW,
    SLOPE,
    SegmentPool,
    noise,
    value_at,
    write,
)
from selfsched.engines.dp.impossible import IMPOSSIBLE


@kernel(part=True)
def thin(pool: SegmentPool, f: int, f_end: int) -> int:
    """In place, if f has more than `pool.most` segments: a function with fewer that is nowhere lower.

    Each round makes every change that raises f by no more than a limit, which grows from round to round.
    """
    rows, limit = pool.rows, 0.0
    target = pool.most if f_end - f <= pool.most else pool.most - pool.most // 8
    while f_end - f > target:
        end, row, spare, next_limit = f + 1, f + 1, f_end - f - target, FAR
        while row < f_end:
            rise, base, slope = _one_line(rows, end - 1, row, pool.tolerance)
            cap_rise, crossing = _extend_neighbours(rows, end - 1, row, f_end, pool.tolerance)
            if spare == 0 or min(rise, cap_rise) > limit:
                next_limit = min(next_limit, rise, cap_rise)
            elif cap_rise <= rise:
                rows[end - 1, HIGH] = rows[row + 1, LOW] = crossing
                row, spare = row + 1, spare - 1
            else:
                write(rows, end - 1, rows[end - 1, LOW], rows[row, HIGH], base, slope)
                row, spare = row + 1, spare - 1
            if row < f_end:
                end = write(rows, end, rows[row, LOW], rows[row, HIGH], rows[row, BASE], rows[row, SLOPE])
                row += 1
        f_end, limit = end, 3 * max(limit, next_limit if next_limit < FAR else 0.0)
    return f_end


@kernel(inline=True)
def _one_line(rows: Floats, left: int, right: int, tolerance: float) -> tuple[float, float, float]:
    """A line above two neighbours: how far it rises above them, its base and its slope.

    Closing a gap, or leaving a step at an outer end, is a last resort.
    """
    low, high = rows[left, LOW], rows[right, HIGH]
    first, last = value_at(rows, left, low), value_at(rows, right, high)
    slope = (last - first) / (high - low) if high - low > tolerance else 0.0
    base = max(first - slope * low, last - slope * high)
    before = value_at(rows, left, rows[left, HIGH]) - slope * rows[left, HIGH] - base
    after = value_at(rows, right, rows[right, LOW]) - slope * rows[right, LOW] - base
    lift = max(before, after, 0.0)
    rise = (
        10 * lift - min(before, after, 0.0)
        if rows[right, LOW] <= rows[left, HIGH] + tolerance
        else -IMPOSSIBLE
    )
    return rise, base + lift, slope


@kernel(inline=True)
def _extend_neighbours(
    rows: Floats, left: int, row: int, f_end: int, tolerance: float
) -> tuple[float, float]:
    """How far a segment's neighbours would rise above it if they took its place, and where they would meet."""
    low, high, right = rows[row, LOW], rows[row, HIGH], row + 1
    if right == f_end or low > rows[left, HIGH] + tolerance or rows[right, LOW] > high + tolerance:
        return FAR, low
    bend = rows[left, SLOPE] - rows[right, SLOPE]
    crossing = min(max((rows[right, BASE] - rows[left, BASE]) / bend, low), high) if bend > 0 else low
    excesses = (
        value_at(rows, left, low) - value_at(rows, row, low),
        value_at(rows, left, crossing) - value_at(rows, row, crossing),
        value_at(rows, right, crossing) - value_at(rows, row, crossing),
        value_at(rows, right, high) - value_at(rows, row, high),
    )
    covers = min(excesses) >= -noise(rows, row, rows[left, BASE], rows[right, SLOPE], tolerance)
    return max(excesses) if covers else FAR, crossing
