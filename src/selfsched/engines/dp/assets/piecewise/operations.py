"""Sums and maxima of functions held as segments. Each writes from the row `to`, and returns the end."""

import numpy as np

from selfsched.compiled import kernel
from selfsched.core.arrays import Floats
from selfsched.engines.dp.assets.piecewise.segments import (
    BASE,
    FAR,
    HIGH,
    LOW,
    SCRATCH_SLOTS,
    SLOPE,
    SegmentPool,
    append,
    noise,
    value_at,
    write,
)
from selfsched.engines.dp.impossible import IMPOSSIBLE


@kernel(inline=True)
def _add_whole(
    rows: Floats, g: tuple[int, int], line: tuple[float, float, float], end: int
) -> tuple[int, int]:
    """The bulk of `add`: rows of g that end before a line's own end go over as they are, with the line added."""
    (row, g_end), (high, base, slope) = g, line
    while row < g_end and rows[np.uint64(row), HIGH] < high:
        at = np.uint64(row)
        end = write(rows, end, rows[at, LOW], rows[at, HIGH], base + rows[at, BASE], slope + rows[at, SLOPE])
        row += 1
    return end, row


@kernel(part=True)
def add(pool: SegmentPool, f: int, f_end: int, g: int, g_end: int, to: int) -> int:
    """f + g, where both are possible. Fastest with the shorter one first."""
    rows, tolerance, end = pool.rows, pool.tolerance, to
    for row in range(f, f_end):
        low, high, base, slope = rows[row, LOW], rows[row, HIGH], rows[row, BASE], rows[row, SLOPE]
        while g < g_end and rows[np.uint64(g), HIGH] < low - tolerance:
            g += 1
        other = g
        while other < g_end and rows[np.uint64(other), LOW] <= high + tolerance:
            first, last = min(max(low, rows[other, LOW]), high), min(high, rows[other, HIGH])
            segment = first, last, base + rows[other, BASE], slope + rows[other, SLOPE]
            end, other = append(rows, to, end, segment, tolerance), other + 1
            if last - first > tolerance:
                end, other = _add_whole(rows, (other, g_end), (high, base, slope), end)
    return end


@kernel(part=True)
def upper(pool: SegmentPool, f: int, f_end: int, g: int, g_end: int, to: int) -> int:
    """max(f, g), where either is possible."""
    rows, tolerance, end, done = pool.rows, pool.tolerance, to, -FAR
    while f < f_end or g < g_end:
        f_low = max(rows[f, LOW], done) if f < f_end else FAR
        g_low = max(rows[g, LOW], done) if g < g_end else FAR
        low, first = (f_low, f) if f_low <= g_low else (g_low, g)
        if abs(f_low - g_low) > tolerance:
            done = min(rows[first, HIGH], max(f_low, g_low))
            f_done, g_done = first == f and done == rows[f, HIGH], first != f and done == rows[g, HIGH]
        else:
            done = min(rows[f, HIGH], rows[g, HIGH])
            f_done, g_done = rows[f, HIGH] <= done + tolerance, rows[g, HIGH] <= done + tolerance
            lead, later_lead = (
                value_at(rows, f, low) - value_at(rows, g, low),
                value_at(rows, f, done) - value_at(rows, g, done),
            )
            first, margin = (
                f if lead + later_lead >= 0 else g,
                noise(rows, f, rows[g, BASE], rows[g, SLOPE], tolerance),
            )
            if min(lead, later_lead) < -margin and max(lead, later_lead) > margin:
                early, first = (f, g) if lead > 0 else (g, f)
                crossing = low + (done - low) * lead / (lead - later_lead)
                end = append(rows, to, end, (low, crossing, rows[early, BASE], rows[early, SLOPE]), tolerance)
                low = crossing
        end = append(rows, to, end, (low, done, rows[first, BASE], rows[first, SLOPE]), tolerance)
        f, g = f + f_done, g + g_done
    return end


@kernel(part=True)
def raise_to(pool: SegmentPool, f: int, f_end: int, g: int, g_end: int) -> int:
    """In place, f becomes max(f, g). Only f's rows from where g begins are rewritten."""
    rows, tolerance, scratch, tail = pool.rows, pool.tolerance, (SCRATCH_SLOTS - 1) * pool.slot, f_end
    if g == g_end:
        return f_end
    while tail > f and rows[tail - 1, HIGH] >= rows[g, LOW] - tolerance:
        tail -= 1
    for row in range(scratch, upper(pool, tail, f_end, g, g_end, scratch)):
        tail = append(
            rows, f, tail, (rows[row, LOW], rows[row, HIGH], rows[row, BASE], rows[row, SLOPE]), tolerance
        )
    return tail


@kernel(inline=True)
def _side_end(pool: SegmentPool, f: int, f_end: int, gain: float, rising: bool) -> int:
    """The first row from f on at which f(x) + gain * x no longer rises, or no longer falls, or has a gap."""
    rows, tolerance = pool.rows, pool.tolerance
    for row in range(f, f_end):
        at = np.uint64(row)
        low, base, slope = rows[at, LOW], rows[at, BASE], rows[at, SLOPE]
        if (slope + gain > 0) != rising:
            return row
        if row > f:
            jump = base + slope * low - value_at(rows, row - 1, low)
            turns = (-jump if rising else jump) > noise(rows, row - 1, base, slope, tolerance)
            if turns or low > rows[np.uint64(row - 1), HIGH] + tolerance:
                return row
    return f_end


@kernel(inline=True)
def _shift(pool: SegmentPool, f: tuple[int, int], move: tuple[float, float], to: int, end: int) -> int:
    """With move = (d, gain): append x -> f(x + d) + gain * d to the function from `to` to `end`."""
    rows, (step, gain) = pool.rows, move
    for row in range(f[0], f[1]):
        at = np.uint64(row)
        low, high, slope = rows[at, LOW] - step, rows[at, HIGH] - step, rows[at, SLOPE]
        base = rows[at, BASE] + (slope + gain) * step
        if row <= f[0] + 1:  # only these can run into what came before
            end = append(rows, to, end, (low, high, base, slope), pool.tolerance)
        else:
            end = write(rows, end, low, high, base, slope)
    return end


@kernel(part=True)
def slide(pool: SegmentPool, f: int, f_end: int, window: tuple[float, float, float], to: int) -> int:
    """With window = (least, most, gain): x -> the maximum of f(x + d) + gain * d over least <= d <= most.

    On each hill of f(y) + gain * y, the rising side is best reached by the longest step and the falling side by
    the shortest, and between them the summit is in reach. The result is the maximum over the hills.
    """
    rows, tolerance, (least, most, gain), end = pool.rows, pool.tolerance, window, to
    while f < f_end:
        hill = hill_end = to if end == to else (SCRATCH_SLOTS - 2) * pool.slot
        top, summit = rows[f, LOW], IMPOSSIBLE
        rising = _side_end(pool, f, f_end, gain, True)
        if rising > f:
            top, summit = rows[rising - 1, HIGH], value_at(rows, rising - 1, rows[rising - 1, HIGH])
        falling = rising
        if rising < f_end and rows[rising, LOW] <= top + tolerance:
            falling = _side_end(pool, rising, f_end, gain, False)
        if falling > rising:
            summit = max(summit, value_at(rows, rising, top))
        hill_end = _shift(pool, (f, rising), (most, gain), hill, hill_end)
        hill_end = append(
            rows, hill, hill_end, (top - most, top - least, summit + gain * top, -gain), tolerance
        )
        hill_end, f = _shift(pool, (rising, falling), (least, gain), hill, hill_end), falling
        end = hill_end if hill == to else raise_to(pool, to, end, hill, hill_end)
    return end


@kernel(part=True)
def best(
    pool: SegmentPool, f: int, f_end: int, window: tuple[float, float, float], slack: float
) -> tuple[float, float]:
    """With window = (low, high, gain): the maximum of f(x) + gain * x over it, and where that is first reached.

    A segment that misses the window by no more than `slack` counts with its nearest end.
    """
    rows, (low, high, gain), value, where = pool.rows, window, IMPOSSIBLE, window[0]
    beyond = f_end
    while f < beyond:
        middle = (f + beyond) >> 1
        if rows[np.uint64(middle), HIGH] < low - slack:
            f = middle + 1
        else:
            beyond = middle
    for row in range(np.uint64(f), np.uint64(f_end)):
        if rows[row, LOW] > high + slack:
            break
        slope = rows[row, SLOPE] + gain
        x = min(max(high if slope > 0 else low, rows[row, LOW]), rows[row, HIGH])
        if rows[row, BASE] + slope * x > value:
            value, where = rows[row, BASE] + slope * x, x
    return value, where
