"""Piecewise-linear functions of any shape, with jumps, gaps and lone points, for use inside kernels.

A function is a range of rows of one array, from `f` up to but not including `f_end`. Each row is a closed segment:
LOW <= x <= HIGH, with the value BASE + SLOPE * x. Rows are in order, and overlap in their ends at most. Where
several meet the highest counts, and outside them all the function is impossible. An operation writes its result
from the row `to`, and returns the result's end.
"""

from typing import NamedTuple

import numpy as np

from selfsched.compiled import kernel
from selfsched.core.arrays import Floats
from selfsched.core.tolerances import NOISE_MW

LOW, HIGH, BASE, SLOPE = range(4)
SEGMENT_BYTES = 32
FAR = 1e300

MOST_SEGMENTS, FEWEST_SEGMENTS = 256, 48  # of a function in a table
TABLE_ROWS = 8_000_000  # for the whole plant, unless that leaves its functions too few

SCRATCH_SLOTS = 10  # the last two belong to `slide` and `raise_to`


class SegmentPool(NamedTuple):
    """The rows of every function of one DP: scratch slots of `slot` rows each, and then its tables.

    Operands have at most `most` segments, and any result fits a slot. Points closer than `tolerance` are one.
    """

    rows: Floats
    most: int
    slot: int
    tables: int  # their first row
    tolerance: float

    @classmethod
    def with_room(cls, table_rows: int, most: int, tolerance: float) -> "SegmentPool":
        """Memory is taken only as rows are written."""
        slot = 32 * most + 64
        return cls(
            np.empty((SCRATCH_SLOTS * slot + table_rows, 4)), most, slot, SCRATCH_SLOTS * slot, tolerance
        )


def most_segments(functions: int, assets: int) -> int:
    """The room for each of an asset's functions, in a plant of so many assets."""
    return max(min(TABLE_ROWS // (functions * assets), MOST_SEGMENTS), FEWEST_SEGMENTS)


def corners(segments: Floats, low: float, high: float) -> tuple[Floats, Floats]:
    """The ends of the parts of a function's rows that lie in a span, or miss it by a hair, and the values there."""
    rows = segments[(segments[:, LOW] <= high + NOISE_MW) & (segments[:, HIGH] >= low - NOISE_MW)]
    rows = rows[: len(rows) * (low <= high + NOISE_MW)]
    ends = np.clip([low, high], rows[:, LOW, None], rows[:, HIGH, None])
    return ends.ravel(), (rows[:, BASE, None] + rows[:, SLOPE, None] * ends).ravel()


@kernel(inline=True)
def value_at(rows: Floats, row: int, x: float) -> float:
    """On one segment's line."""
    at = np.uint64(row)
    return rows[at, BASE] + rows[at, SLOPE] * x


@kernel(inline=True)
def noise(rows: Floats, row: int, base: float, slope: float, tolerance: float) -> float:
    """By how much rounding can set a segment and another line apart where they should meet."""
    at = np.uint64(row)
    return 2 * tolerance * (abs(rows[at, SLOPE]) + abs(slope)) + 1e-13 * (abs(rows[at, BASE]) + abs(base))


@kernel(inline=True)
def write(rows: Floats, row: int, low: float, high: float, base: float, slope: float) -> int:
    """Set one row, and return the next."""
    at = np.uint64(row)
    rows[at, LOW], rows[at, HIGH], rows[at, BASE], rows[at, SLOPE] = low, high, base, slope
    return row + 1


@kernel(part=True)
def _append_at_point(
    rows: Floats, to: int, end: int, segment: tuple[float, float, float, float], tolerance: float
) -> int:
    """`append`, where the segment or the one before it is a lone point. That is kept only if it stands out."""
    low, high, base, slope = segment
    while end > to and low <= rows[end - 1, HIGH] + tolerance:
        last = end - 1
        low = rows[last, HIGH]
        rise, margin = (
            base + slope * low - value_at(rows, last, low),
            noise(rows, last, base, slope, tolerance),
        )
        if high - low <= tolerance and rise <= margin:
            rows[last, HIGH] = max(high, low)
            return end
        if low - rows[last, LOW] > tolerance or rise < -margin:
            if base == rows[last, BASE] and slope == rows[last, SLOPE]:
                low, end = rows[last, LOW], last
            break
        low, end = rows[last, LOW], last
    return write(rows, end, low, max(high, low), base, slope)


@kernel(inline=True)
def append(
    rows: Floats, to: int, end: int, segment: tuple[float, float, float, float], tolerance: float
) -> int:
    """Add a segment to the function from `to` to `end`. One that continues the last line only extends it."""
    low, high, base, slope = segment
    if end > to:
        last = np.uint64(end - 1)
        if low <= rows[last, HIGH] + tolerance:
            low = rows[last, HIGH]
            if min(high - low, low - rows[last, LOW]) <= tolerance:
                return _append_at_point(rows, to, end, segment, tolerance)
            if slope == rows[last, SLOPE] and base == rows[last, BASE]:
                rows[last, HIGH] = high
                return end
    return write(rows, end, low, max(high, low), base, slope)


@kernel(part=True)
def copy(pool: SegmentPool, f: int, f_end: int, to: int) -> int:
    """The same function, at other rows."""
    rows = pool.rows
    for row in range(np.uint64(f), np.uint64(f_end)):
        to = write(rows, to, rows[row, LOW], rows[row, HIGH], rows[row, BASE], rows[row, SLOPE])
    return to
