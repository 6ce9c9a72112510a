"""The small LP of one node, solved for every value of one parameter by the dual simplex method.

    maximise  gain @ z + f(z[0])   subject to   matrix @ z <= limit + rate * t,   low <= z <= high

Here f is a concave piecewise-linear function, and t is a unit's output or a store's level. The optimum is
concave and piecewise-linear in t. A variable's number is its column, or the count of columns plus its row for a
row's slack. An LP without f has no use for column 0, and fixes it.
"""

from typing import NamedTuple

import numpy as np

from selfsched.compiled import kernel
from selfsched.core.arrays import Floats, Ints
from selfsched.engines.dp.assets.piecewise.segments import BASE, FAR, HIGH, LOW, SLOPE, SegmentPool, append

_LEAST_PIVOT = 1e-9
_LEVEL, _RATE = -2, -1  # the tableau's last columns: each basic variable's value, and its change with t


class NodeProgram(NamedTuple):
    """`low`, `high`, `gain` and `values` are by variable, so a slack's `high` of 0 makes its row an equation.

    The caller fills all but the last four, which are the method's own. `values` then holds the last solution.
    """

    matrix: Floats
    limit: Floats
    rate: Floats
    low: Floats
    high: Floats
    gain: Floats
    values: Floats
    tableau: Floats  # a row for each basic variable, then the reduced gains; a column for each other variable
    basic: Ints
    nonbasic: Ints

    @classmethod
    def of(cls, matrix: Floats) -> "NodeProgram":
        """With every row an inequality, and every column fixed at 0."""
        height, width = matrix.shape
        low, high, gain, values = np.zeros((4, width + height))
        high[width:] = FAR
        limit, rate = np.zeros((2, height))
        basic, nonbasic = np.zeros(height, np.int64), np.zeros(width, np.int64)
        tableau = np.zeros((height + 1, width + 2))
        return cls(
            np.array(matrix, order="C"), limit, rate, low, high, gain, values, tableau, basic, nonbasic
        )


@kernel(inline=True)
def _use_segment(program: NodeProgram, rows: Floats, segment: int) -> None:
    program.low[0], program.high[0] = rows[segment, LOW], rows[segment, HIGH]
    program.gain[0] = rows[segment, SLOPE]


@kernel(inline=True)
def _begin(program: NodeProgram, t: float) -> None:
    """The slacks are basic, and each column is at the bound that pays. Only feasibility is then missing."""
    (height, width), tableau, values = program.matrix.shape, program.tableau, program.values
    for column in range(width):
        program.nonbasic[column], tableau[height, column] = column, program.gain[column]
        values[column] = program.high[column] if program.gain[column] > 0 else program.low[column]
    for row in range(height):
        level = program.limit[row] + program.rate[row] * t
        for column in range(width):
            tableau[row, column] = program.matrix[row, column]
            level -= program.matrix[row, column] * values[column]
        program.basic[row], tableau[row, _LEVEL], tableau[row, _RATE] = width + row, level, program.rate[row]


@kernel(inline=True)
def _most_violated(program: NodeProgram, tolerance: float) -> tuple[int, float]:
    """The row whose variable is furthest outside its bounds, or -1, and the way it must move: 1 or -1."""
    worst, found, way = tolerance, -1, 0.0
    for row in range(len(program.basic)):
        variable, level = program.basic[row], program.tableau[row, _LEVEL]
        below, above = program.low[variable] - level, level - program.high[variable]
        if max(below, above) > worst:
            worst, found, way = max(below, above), row, 1.0 if below > above else -1.0
    return found, way


@kernel(inline=True)
def _first_blocked(program: NodeProgram, room: float) -> tuple[int, float, float]:
    """As t grows by up to `room`: the first row to reach a bound, or -1, the way back inside, and the step."""
    found, way = -1, 0.0
    for row in range(len(program.basic)):
        variable, rate = program.basic[row], program.tableau[row, _RATE]
        if abs(rate) > _LEAST_PIVOT:
            bound = program.high[variable] if rate > 0 else program.low[variable]
            step = max((bound - program.tableau[row, _LEVEL]) / rate, 0.0) if bound < FAR else FAR
            if step < room:
                found, way, room = row, -1.0 if rate > 0 else 1.0, step
    return found, way, room


@kernel(inline=True)
def _entering(program: NodeProgram, row: int, way: float) -> tuple[int, float]:
    """The column that moves a row's variable that way at the least loss, or -1, and that loss per unit."""
    tableau, found, least = program.tableau, -1, FAR
    for column in range(len(program.nonbasic)):
        variable, effect = program.nonbasic[column], -way * tableau[row, column]
        value = program.values[variable]
        if abs(effect) > _LEAST_PIVOT and (
            value < program.high[variable] if effect > 0 else value > program.low[variable]
        ):
            loss = max(-tableau[-1, column] / effect, 0.0)
            if loss < least:
                found, least = column, loss
    return found, least


@kernel(inline=True)
def _pivot(program: NodeProgram, row: int, column: int, way: float) -> None:
    """The row's variable leaves the basis at the bound that it broke, and the column's enters."""
    tableau, leaving, entering = program.tableau, program.basic[row], program.nonbasic[column]
    program.values[leaving] = program.low[leaving] if way > 0 else program.high[leaving]
    tableau[row, _LEVEL] -= program.values[leaving]
    inverse, here, pivot = 1 / tableau[row, column], np.uint64(row), np.uint64(column)
    tableau[here, pivot] = 1.0
    for other in range(np.uint64(tableau.shape[1])):
        tableau[here, other] *= inverse
    for each in range(np.uint64(tableau.shape[0])):
        factor = tableau[each, pivot]
        if each != here and factor != 0:
            tableau[each, pivot] = 0.0
            for other in range(np.uint64(tableau.shape[1])):
                tableau[each, other] -= factor * tableau[here, other]
    tableau[row, _LEVEL] += program.values[entering]
    program.basic[row], program.nonbasic[column] = entering, leaving


@kernel(inline=True)
def _exchange(
    program: NodeProgram, rows: Floats, f: tuple[int, int, int], row: int, way: float
) -> tuple[int, bool]:
    """One step that lets a row's variable move that way. f is the function's first, present and end segment.

    Returns the segment that z[0] is then on, and whether there was such a step.
    """
    tableau, (first, segment, end) = program.tableau, f
    for column in range(len(program.nonbasic)):
        if program.nonbasic[column] == 0 and end > first + 1:  # it sits on a corner: face the way that helps
            ahead = 1 if way * tableau[row, column] < 0 else -1
            if first <= segment + ahead < end and program.values[0] == (
                program.high[0] if ahead > 0 else program.low[0]
            ):
                tableau[-1, column] += rows[segment + ahead, SLOPE] - rows[segment, SLOPE]
                segment += ahead
                _use_segment(program, rows, segment)
                program.values[0] = program.low[0] if ahead > 0 else program.high[0]
    column, loss = _entering(program, row, way)
    beyond = segment - int(way)
    if program.basic[row] == 0 and first <= beyond < end:  # it can pass the corner instead
        change = rows[beyond, SLOPE] - rows[segment, SLOPE]
        if way * change <= loss:
            for other in range(len(program.nonbasic)):
                tableau[-1, other] -= change * tableau[row, other]
            _use_segment(program, rows, beyond)
            return beyond, True
    if column >= 0:
        _pivot(program, row, column, way)
    return segment, column >= 0


@kernel(inline=True)
def _read(program: NodeProgram) -> tuple[float, float]:
    """Fill `values`. Returns the linear part of the objective, and its change with t."""
    total = slope = 0.0
    for row in range(len(program.basic)):
        variable = program.basic[row]
        program.values[variable] = program.tableau[row, _LEVEL]
        slope += program.gain[variable] * program.tableau[row, _RATE]
    for column in range(len(program.nonbasic)):
        total += program.gain[column] * program.values[column]
    return total, slope


@kernel(compact=True)
def optimise(
    pool: SegmentPool, program: NodeProgram, f: tuple[int, int], span: tuple[float, float], to: int
) -> tuple[int, bool]:
    """Write the optimum as a function of t, over the part of `span` where the LP is feasible.

    f is a range of the pool's rows, which may be empty. Returns the result's end, and whether columns 1 and 2 were
    ever above 0 together.
    """
    rows, tableau, (first, last), (t, t_end) = pool.rows, program.tableau, f, span
    tolerance, segment, end, together = 10 * pool.tolerance, first, to, False
    while segment + 1 < last and rows[segment + 1, SLOPE] > 0:
        segment += 1
    if first < last:
        _use_segment(program, rows, segment)
    _begin(program, t)
    for steps_left in range(pool.slot // 2, -1, -1):
        row, way = _most_violated(program, tolerance)
        if row < 0 or steps_left == 0:
            # Any basis of this method bounds the optimum from above, so running out of steps loses no proof.
            row, way, step = _first_blocked(program, t_end - t) if steps_left else (-1, 0.0, t_end - t)
            total, slope = _read(program)
            total += rows[segment, BASE] if first < last else 0.0
            end = append(rows, to, end, (t, t + step, total - slope * t, slope), pool.tolerance)
            together |= len(program.nonbasic) > 2 and min(program.values[1], program.values[2]) > tolerance
            t += step
            for each in range(len(program.basic)):
                tableau[each, _LEVEL] += step * tableau[each, _RATE]
            _read(program)
            together |= len(program.nonbasic) > 2 and min(program.values[1], program.values[2]) > tolerance
            if row < 0:
                break
        segment, moved = _exchange(program, rows, (first, segment, last), row, way)
        if not moved:  # only a larger t can mend this row
            variable, rate = program.basic[row], way * tableau[row, _RATE]
            missing = way * (
                (program.low[variable] if way > 0 else program.high[variable]) - tableau[row, _LEVEL]
            )
            if end > to or rate <= _LEAST_PIVOT or missing - rate * (t_end - t) > tolerance:
                break
            step = min(missing / rate, t_end - t)
            t += step
            for each in range(len(program.basic)):
                tableau[each, _LEVEL] += step * tableau[each, _RATE]
    return end, together
