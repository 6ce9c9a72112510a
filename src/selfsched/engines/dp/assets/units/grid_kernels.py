"""The exact DP of a thermal unit on a grid of outputs, at given prices.

Only nodes marked dirty, and their ancestors, are recomputed: most prices do not move between passes.
"""

from typing import NamedTuple

import numpy as np

from selfsched.compiled import kernel
from selfsched.core.arrays import Floats, Ints
from selfsched.engines.dp.assets.nodes import Nodes
from selfsched.engines.dp.assets.units.grid import GridRules
from selfsched.engines.dp.assets.units.rules import (
    FREE,
    RESTING,
    SPINNING,
    WAS_OFF,
    WAS_ON,
    StatusRules,
    UnitDecisions,
    UnitInputs,
)
from selfsched.engines.dp.impossible import IMPOSSIBLE

_Place = tuple[Floats, int]  # an array, and where in it to begin


class GridTables(NamedTuple):
    """All by node. `on_value` holds rows of levels from each node's offset, and `off_value` has a column per off-state.

    `lowest` and `highest` are the levels allowed. `state` is a row if the unit is on, else -1 - off-state.
    """

    on_value: Floats
    off_value: Floats
    start_value: Floats
    scratch: Floats
    lowest: Ints
    highest: Ints
    state: Ints
    level: Ints


@kernel(inline=True)
def _max3(target: _Place, source: _Place, step: int, count: int) -> None:
    """target[j] = max(source[j], source[j + step], source[j + 2 * step]). Unsigned indices let it vectorise."""
    (into, to), (values, start) = target, source
    first, second, third, out = (
        np.uint64(start),
        np.uint64(start + step),
        np.uint64(start + 2 * step),
        np.uint64(to),
    )
    for j in range(np.uint64(count)):
        into[out + j] = max(values[first + j], values[second + j], values[third + j])


@kernel(inline=True)
def _add_max3(target: _Place, source: _Place, far: int, count: int, least: float) -> None:
    """target[j] += max(source[j], source[j + far // 2], source[j + far], least)."""
    (into, to), (values, start) = target, source
    first, second, third, out = (
        np.uint64(start),
        np.uint64(start + far // 2),
        np.uint64(start + far),
        np.uint64(to),
    )
    for j in range(np.uint64(count)):
        into[out + j] += max(values[first + j], values[second + j], values[third + j], least)


@kernel(inline=True)
def _best_level(values: Floats, row_start: int, low: int, high: int) -> tuple[float, int]:
    best, level = IMPOSSIBLE, low
    for j in range(low, high + 1):
        value = values[np.uint64(row_start + j)]
        if value > best:
            best, level = value, j
    return best, level


@kernel(inline=True)
def _add_child(rules: GridRules, tables: GridTables, node: int, child: int, rows: int, stop: float) -> None:
    """Add the child's best value within a ramp, by a sliding maximum whose span triples at each step."""
    values, scratch, stride, count = tables.on_value, tables.scratch, rules.stride, len(rules.mw)
    width, length = rules.up + rules.down + 1, max(rows - 2, 0) * stride + count
    start, span, half = rules.offset[child] - rules.down, 1, len(scratch) // 2
    source, to = values, 0
    while 3 * span < width:
        _max3((scratch, to), (source, start), span, length + width - 3 * span)
        source, start, to, span = scratch, to, half - to, 3 * span
    here, far, low = rules.offset[node], width - span, rules.stop_top + 1
    if rows > 1:
        _add_max3((values, here + stride), (source, start), far, length, IMPOSSIBLE)
    if not rules.shared:
        _add_max3((values, here), (source, start), far, low, stop)
        _add_max3((values, here + low), (source, start + low), far, count - low, IMPOSSIBLE)


@kernel
def sweep_back(
    nodes: Nodes, status: StatusRules, rules: GridRules, inputs: UnitInputs, tables: GridTables
) -> None:
    """With own(x) = price * x + bonus - weight * cost(x), and reach(V)(x) the best of V within a ramp of x:

        on[i][r](x) = own(x) + sum over children c of reach(on[c][r - 1])(x)              for r > 0
        on[i][0](x) = own(x) + sum over c of max(reach(on[c][0])(x), off[c][0] - stop cost if x allows a stop)
        off[i][k]   = sum over c of max(off[c][k + 1], start[c] - start cost after k + 1 periods)

    With a shared commitment, row r stays on for exactly r more periods, and off-states are not used.
    """
    values, off, mw, count = tables.on_value, tables.off_value, rules.mw, len(rules.mw)
    since = len(status.start_cost)
    for node in range(len(nodes.parent) - 1, -1, -1):
        if not inputs.dirty[node]:
            continue
        if nodes.parent[node] >= 0:
            inputs.dirty[nodes.parent[node]] = True
        period, here = nodes.period[node], np.uint64(rules.offset[node])
        rows, low, top = rules.rows[period], tables.lowest[node], tables.highest[node]
        price, bonus, weight = inputs.price[node], inputs.bonus[node], inputs.weight[node]
        for j in range(np.uint64(count)):
            own = price * mw[j] + bonus - weight * rules.cost[period, j]
            values[here + j] = own if low <= np.int64(j) <= top else IMPOSSIBLE
        for row in range(1, rows):
            copy = here + np.uint64(row * rules.stride)
            for j in range(np.uint64(count)):
                values[copy + j] = values[here + j]
        for state in range(since + 1):
            rested = state + 1 if state < since else period + 1
            off[node, state] = 0.0 if rested <= inputs.longest_rest[node] else IMPOSSIBLE
        child = node + 1
        while child < nodes.end[node]:
            weight = inputs.weight[child]
            start = tables.start_value[child] - weight * status.start_extra[period + 1]
            _add_child(
                rules, tables, node, child, rows, off[child, 0] - weight * status.stop_cost[period + 1]
            )
            for state in range(since):
                cost = status.start_cost[state]
                begin = start - weight * cost if cost < -IMPOSSIBLE else IMPOSSIBLE
                off[node, state] += max(off[child, min(state + 1, since - 1)], begin)
            off[node, since] += max(off[child, since], start - weight * status.first_start_cost[period + 1])
            child = nodes.end[child]
        if rules.shared and nodes.end[node] > node + 1:
            for level in range(rules.stop_top + 1, count):
                values[rules.offset[node] + level] = IMPOSSIBLE
        last_row = rules.offset[node] + (rows - 1) * rules.stride
        tables.start_value[node] = _best_level(values, last_row, 0, rules.start_top)[0]


@kernel(inline=True)
def _within_ramp(rules: GridRules, values: Floats, row_start: int, level: int) -> tuple[float, int]:
    return _best_level(
        values, row_start, max(level - rules.down, 0), min(level + rules.up, len(rules.mw) - 1)
    )


@kernel(inline=True)
def _choose(rules: GridRules, chosen: UnitDecisions, node: int, level: int) -> None:
    chosen.phase[node] = SPINNING if level >= 0 else RESTING
    chosen.output_mw[node] = rules.mw[level] if level >= 0 else 0.0


@kernel
def sweep_forward(
    nodes: Nodes,
    status: StatusRules,
    rules: GridRules,
    inputs: UnitInputs,
    tables: GridTables,
    chosen: UnitDecisions,
) -> float:
    """Follow the best decisions from the roots, and return their value. Clears the dirty marks."""
    values, since, total = tables.on_value, len(status.start_cost), 0.0
    node = 0
    while node < len(nodes.parent):
        parent, period, here = nodes.parent[node], nodes.period[node], rules.offset[node]
        if parent >= 0 and not inputs.dirty[node]:
            node = nodes.end[node]
            continue
        before, level = (0 if status.initial == WAS_ON else -1 - since), rules.initial_level
        if parent >= 0:
            before, level = tables.state[parent], tables.level[parent]
        weight, on_cost, off_cost = inputs.weight[node], 0.0, 0.0
        if parent < 0 and status.initial == FREE:
            row, resting, may_rest = 0, since, True
            running, level = _best_level(values, here, 0, len(rules.mw) - 1)
        elif before >= 0:
            row, resting, may_rest = max(before - 1, 0), 0, before == 0 and level <= rules.stop_top
            running, level = _within_ramp(rules, values, here + row * rules.stride, level)
            off_cost = status.stop_cost[period]
        else:
            rested, row, may_rest = -1 - before, rules.rows[period] - 1, True
            resting = since if rested == since else min(rested + 1, since - 1)
            on_cost = status.first_start_cost[period] if rested == since else status.start_cost[rested]
            on_cost += status.start_extra[period]
            running, level = _best_level(values, here + row * rules.stride, 0, rules.start_top)
            running = running - weight * on_cost if on_cost < -IMPOSSIBLE else IMPOSSIBLE
        idle = tables.off_value[node, resting] - weight * off_cost if may_rest else IMPOSSIBLE
        state = row
        chosen.switch_cost[node] = on_cost
        if idle >= running:
            state, level, chosen.switch_cost[node] = -1 - resting, -1, off_cost
        _choose(rules, chosen, node, level)
        if state != tables.state[node] or level != tables.level[node]:
            tables.state[node], tables.level[node] = state, level
            child = node + 1
            while child < nodes.end[node]:
                inputs.dirty[child] = True
                child = nodes.end[child]
        if parent < 0:
            total += max(idle, running)
        inputs.dirty[node] = False
        node += 1
    return total


@kernel(inline=True)
def _first_level(status: StatusRules, rules: GridRules, values: Floats, row_start: int) -> tuple[float, int]:
    """The best level with which the initial run can go on."""
    if status.initial == FREE:
        return _best_level(values, row_start, 0, len(rules.mw) - 1)
    return _within_ramp(rules, values, row_start, rules.initial_level)


@kernel
def value_runs(nodes: Nodes, status: StatusRules, rules: GridRules, tables: GridTables, runs: Floats) -> None:
    """For a shared commitment: add to runs[t, e] the value of arriving in period t and being off from period e.

    The last row is for the initial run.
    """
    for node in range(len(nodes.parent)):
        period = nodes.period[node]
        for row in range(rules.rows[period]):
            row_start, end = rules.offset[node] + row * rules.stride, period + row + 1
            runs[period, end] += _best_level(tables.on_value, row_start, 0, rules.start_top)[0]
            if period == 0:
                runs[len(rules.rows), end] += _first_level(status, rules, tables.on_value, row_start)[0]


@kernel
def follow_runs(
    nodes: Nodes,
    status: StatusRules,
    rules: GridRules,
    tables: GridTables,
    until: Ints,
    chosen: UnitDecisions,
) -> None:
    """For a shared commitment: the best levels. By period, `until` is where the run ends, or 0 in a rest."""
    for node in range(len(nodes.parent)):
        period, level = nodes.period[node], -1
        if until[period]:
            row_start = rules.offset[node] + (until[period] - period - 1) * rules.stride
            if period > 0 and until[period - 1]:
                level = _within_ramp(rules, tables.on_value, row_start, tables.level[nodes.parent[node]])[1]
            elif period == 0 and status.initial != WAS_OFF:
                level = _first_level(status, rules, tables.on_value, row_start)[1]
            else:
                level = _best_level(tables.on_value, row_start, 0, rules.start_top)[1]
        tables.level[node] = level
        _choose(rules, chosen, node, level)
