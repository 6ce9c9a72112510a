"""Functions that are kept between passes, packed into a pool's rows so that a short one takes little memory."""

from typing import NamedTuple

import numpy as np

from selfsched.compiled import kernel
from selfsched.core.arrays import Ints
from selfsched.engines.dp.assets.piecewise import segments
from selfsched.engines.dp.assets.piecewise.segments import SegmentPool

BEGIN, END, ROOM = range(3)
# A function's room is `pool.most` halved some number of times, so all that it ever claims is less than twice that.
CLAIMS_PER_SEGMENT = 2


class Table(NamedTuple):
    """By node and kind, `spans` has a function's BEGIN and END among the pool's rows, and the ROOM that it has there.

    The kinds may be divided among several areas of the pool. `free` has each area's first row that is unclaimed.
    """

    spans: Ints
    free: Ints

    @classmethod
    def empty(cls, nodes: int, kinds: int, *first_rows: int) -> "Table":
        """Every function is impossible. The areas begin at `first_rows`."""
        return cls(np.zeros((nodes, kinds, 3), np.int64), np.array(first_rows, np.int64))


@kernel(inline=True)
def rows_of(table: Table, node: int, kind: int) -> tuple[int, int]:
    """A function's first row and its end."""
    return table.spans[node, kind, BEGIN], table.spans[node, kind, END]


@kernel(part=True)
def keep(pool: SegmentPool, table: Table, place: tuple[int, int, int], f: int, f_end: int) -> None:
    """Copy a function of at most `pool.most` segments to a node, a kind and that kind's area."""
    (node, kind, area), spans = place, table.spans
    if f_end - f > spans[node, kind, ROOM]:
        room = pool.most
        while room >= 2 * (f_end - f):
            room >>= 1
        spans[node, kind, BEGIN], spans[node, kind, ROOM] = table.free[area], room
        table.free[area] += room
    spans[node, kind, END] = segments.copy(pool, f, f_end, spans[node, kind, BEGIN])
