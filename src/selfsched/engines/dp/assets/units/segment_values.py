"""The backward sweep of a unit's DP, with values as exact piecewise-linear functions of output.

The time that a unit must still stay on is no part of the state. A start is valued as if the unit could stop at
once, and only where that plan does stop too soon is its minimum up time swept again with stops forbidden. That sweep
is remembered, so the next one covers only the nodes that have changed.
"""

from selfsched.compiled import kernel
from selfsched.core.arrays import Floats
from selfsched.core.tolerances import NOISE_MW
from selfsched.engines.dp.assets.piecewise import operations, segments, thinning
from selfsched.engines.dp.assets.piecewise.segments import FAR, HIGH, LOW, SegmentPool, value_at
from selfsched.engines.dp.assets.piecewise.table import ROOM, keep, rows_of
from selfsched.engines.dp.assets.units.rules import READY, RESTING, UNLIMITED, WAS_ON, StatusRules
from selfsched.engines.dp.assets.units.segment_tables import (
    FREE_TO_STOP,
    HELD,
    KEPT,
    OWN,
    PricedUnit,
    run_up_value,
)
from selfsched.engines.dp.impossible import IMPOSSIBLE, POSSIBLE


@kernel(inline=True)
def layer_at(status: StatusRules, layer: int, earlier: int, period: int) -> int:
    """The day's count of starts in a period, from that in an earlier one, with no start between."""
    return layer if status.day[period] == status.day[earlier] else 0


@kernel(inline=True)
def rest_phase(status: StatusRules, period: int, layer: int, state: int) -> int:
    """Whether a unit in this off-state is RESTING or READY."""
    rested = (
        period >= status.first_ready_from if state == len(status.start_cost) else state >= status.ready_from
    )
    return READY if rested and layer != status.most_starts else RESTING


@kernel(inline=True)
def last_forced(status: StatusRules, began: int) -> int:
    """The last period of the minimum up time of a run that began then. The initial run began at -1."""
    return min(began + status.min_up, len(status.day)) - 1 if began >= 0 else -1


@kernel(inline=True)
def _is_below(pool: SegmentPool, f: int, f_end: int, span: tuple[float, float], level: float) -> bool:
    """Whether f is below a level, or impossible, anywhere in a span."""
    rows, (reached, high) = pool.rows, span
    for row in range(f, f_end):
        if rows[row, HIGH] >= reached - pool.tolerance:
            if rows[row, LOW] > reached + pool.tolerance:
                break
            if min(value_at(rows, row, reached), value_at(rows, row, min(rows[row, HIGH], high))) < level:
                break
            reached = rows[row, HIGH]
            if reached >= high - pool.tolerance:
                return False
    return True


@kernel(part=True, compact=True)
def add_children(unit: PricedUnit, node: int, kind: int, child_kind: int, top_mw: float) -> None:
    """Function `kind` of a node = OWN + sum over children of the best of their `child_kind` within a ramp.

    For a kind that is free to stop, a stop is the alternative. The children's outputs above `top_mw` are not needed.
    """
    nodes, output, tables, pool = unit.nodes, unit.output, unit.tables, unit.tables.pool
    (f, f_end), may_stop = rows_of(tables.functions, node, OWN), kind < tables.first_held
    child, period, stopping = node + 1, nodes.period[node] + 1, (output.breakpoints[0], output.stop_mw)
    while child < nodes.end[node] and f < f_end:
        g, g_end = rows_of(tables.functions, child, child_kind)
        while g_end > g and pool.rows[g_end - 1, LOW] > top_mw:
            g_end -= 1
        g, g_end = (
            2 * pool.slot,
            operations.slide(pool, g, g_end, (-output.down_mw, output.up_mw, 0.0), 2 * pool.slot),
        )
        if may_stop:
            layer, child_layer = kind - FREE_TO_STOP, child_kind - FREE_TO_STOP
            stop = (
                tables.off_value[child, child_layer, 0]
                - unit.inputs.weight[child] * unit.status.stop_cost[period]
            )
            first_stop = tables.first_stop[child, child_layer]
            if stop > POSSIBLE and stopping[0] <= stopping[1] and _is_below(pool, g, g_end, stopping, stop):
                flat = segments.write(pool.rows, 3 * pool.slot, stopping[0], stopping[1], stop, 0.0)
                g, g_end = 4 * pool.slot, operations.upper(pool, flat - 1, flat, g, g_end, 4 * pool.slot)
                first_stop = period
            tables.first_stop[node, layer] = min(tables.first_stop[node, layer], first_stop)
        to, child = pool.slot if f == 0 else 0, nodes.end[child]
        f, f_end = to, operations.add(pool, f, f_end, g, g_end, to)
        if f_end - f > pool.most:
            f_end = thinning.thin(pool, f, f_end)
    keep(pool, tables.functions, (node, kind, KEPT if may_stop else HELD), f, f_end)


@kernel(inline=True)
def within_ramp(unit: PricedUnit, node: int, kind: int, mw: float, slack: float) -> tuple[float, float]:
    """The best value and output of one of a node's functions, after this output in the period before."""
    (f, f_end), output = rows_of(unit.tables.functions, node, kind), unit.output
    return operations.best(unit.tables.pool, f, f_end, (mw - output.down_mw, mw + output.up_mw, 0.0), slack)


@kernel(inline=True)
def within_start(unit: PricedUnit, node: int, kind: int) -> tuple[float, float]:
    """The best value and output of one of a node's functions, within the start-up ramp."""
    (f, f_end), pool = rows_of(unit.tables.functions, node, kind), unit.tables.pool
    return operations.best(pool, f, f_end, (-FAR, unit.output.start_mw, 0.0), pool.tolerance)


@kernel(inline=True)
def _stops_by(unit: PricedUnit, node: int, layer: int, last: int) -> bool:
    """Whether the best plan after arriving at a node, if it were free to, stops in period `last` or before."""
    nodes, tables, slack = unit.nodes, unit.tables, 4 * unit.tables.pool.tolerance
    tables.trial_mw[node], other = tables.arrival_mw[node, layer], node + 1
    while other < nodes.end[node]:
        period, before = nodes.period[other], tables.trial_mw[nodes.parent[other]]
        count = layer_at(unit.status, layer, nodes.period[node], period)
        running, tables.trial_mw[other] = within_ramp(unit, other, FREE_TO_STOP + count, before, slack)
        stop = tables.off_value[other, count, 0] - unit.inputs.weight[other] * unit.status.stop_cost[period]
        if before <= unit.output.stop_mw + slack and stop > running:
            return True
        other = other + 1 if tables.first_stop[other, count] <= last else nodes.end[other]
    return False


@kernel(inline=True)
def make_room_to_hold(unit: PricedUnit, functions: int) -> bool:
    """Empty the cache of held functions, unless so many more are sure to fit. Returns whether it did."""
    tables = unit.tables
    if tables.functions.free[HELD] + functions * tables.pool.most <= len(tables.pool.rows):
        return False
    tables.functions.free[HELD] = tables.held_rows
    for node in range(len(tables.held_run)):
        for slot in range(tables.held_run.shape[1]):
            tables.held_run[node, slot] = tables.functions.spans[node, tables.first_held + slot, ROOM] = 0
    return True


@kernel(part=True, compact=True)
def hold_on(unit: PricedUnit, node: int, layer: int, arrival: int, last: int) -> int:
    """Value a node for a unit that arrived in period `arrival` and stays on through `last`. Returns the kind."""
    nodes, status, tables, first = unit.nodes, unit.status, unit.tables, unit.nodes.period[node]
    slot, queue = arrival % tables.held_run.shape[1], tables.queue
    held, run = tables.first_held + slot, 1 + (arrival * len(status.day) + last) * tables.first_stop.shape[1]
    count, other = 0, node
    while other < nodes.end[node]:
        period = nodes.period[other]
        is_stale = tables.held_run[other, slot] != run + layer_at(status, layer, first, period)
        queue[count], count = other, count + is_stale
        other = other + 1 if is_stale and period + 1 < last else nodes.end[other]
        if make_room_to_hold(unit, count):
            count, other = 0, node
    for position in range(count - 1, -1, -1):
        other, period = queue[position], nodes.period[queue[position]]
        later = held if period + 1 < last else FREE_TO_STOP + layer_at(status, layer, first, period + 1)
        top_mw = unit.output.start_mw + (period + 1 - arrival) * unit.output.up_mw + NOISE_MW
        add_children(unit, other, held, later, top_mw)
        tables.held_run[other, slot] = run + layer_at(status, layer, first, period)
    return held


@kernel(part=True, compact=True)
def arrive(unit: PricedUnit, node: int, layer: int, last: int) -> tuple[float, float, bool]:
    """The value and output of a run's first period after its run-up, and whether `hold_on` has its plan."""
    value, mw = unit.tables.arrival_value[node, layer], unit.tables.arrival_mw[node, layer]
    if (
        value < POSSIBLE
        or unit.tables.first_stop[node, layer] > last
        or not _stops_by(unit, node, layer, last)
    ):
        return value, mw, False
    value, mw = within_start(unit, node, hold_on(unit, node, layer, unit.nodes.period[node], last))
    return value, mw, True


@kernel(part=True, compact=True)
def run_from(unit: PricedUnit, node: int, layer: int, run_up_mw: Floats, last: int) -> float:
    """The value of this run-up from a node, and of the arrivals that end it, with no stop through period `last`."""
    nodes, total, other = unit.nodes, 0.0, node
    while other < nodes.end[node]:
        period = nodes.period[other]
        age = period - nodes.period[node]
        if age < len(run_up_mw):
            total += run_up_value(unit, other, run_up_mw[age])
            other += 1
        else:
            count = layer_at(unit.status, layer, nodes.period[node], period)
            total += (
                arrive(unit, other, count, last)[0]
                if last > period
                else unit.tables.arrival_value[other, count]
            )
            other = nodes.end[other]
    return total


@kernel(inline=True)
def _value_rests(unit: PricedUnit, node: int, layer: int) -> None:
    nodes, status, off, period = unit.nodes, unit.status, unit.tables.off_value, unit.nodes.period[node]
    first_rest, child = len(status.start_cost), node + 1
    states = min(first_rest, period + 1)
    for position in range(states + 1):
        state, rested = (position, position + 1) if position < states else (first_rest, period + 1)
        value = unit.tables.rest_value[node, rest_phase(status, period, layer, state)]
        off[node, layer, state] = value if rested <= unit.inputs.longest_rest[node] else IMPOSSIBLE
    while child < nodes.end[node]:
        count, weight, start = (
            layer_at(status, layer, period, period + 1),
            unit.inputs.weight[child],
            IMPOSSIBLE,
        )
        if count != status.most_starts:
            start = unit.tables.start_value[child, count + (status.most_starts != UNLIMITED)]
            start -= weight * status.start_extra[period + 1]
        for state in range(states):
            cost = status.start_cost[state]
            begin = start - weight * cost if cost < -IMPOSSIBLE else IMPOSSIBLE
            off[node, layer, state] += max(off[child, count, min(state + 1, first_rest - 1)], begin)
        begin = start - weight * status.first_start_cost[period + 1]
        off[node, layer, first_rest] += max(off[child, count, first_rest], begin)
        child = nodes.end[child]


@kernel(inline=True)
def _start_hurdle(unit: PricedUnit, node: int, layer: int) -> float:
    """What a start must be worth to beat staying off, from any off-state that the parent can be in."""
    status, off, period, weight = (
        unit.status,
        unit.tables.off_value,
        unit.nodes.period[node],
        unit.inputs.weight[node],
    )
    first_rest, hurdle = len(status.start_cost), FAR
    if status.initial != WAS_ON:
        hurdle = off[node, layer, first_rest] + weight * status.first_start_cost[period]
    for state in range(min(first_rest, period)):
        if status.start_cost[state] < -IMPOSSIBLE:
            hurdle = min(
                hurdle, off[node, layer, min(state + 1, first_rest - 1)] + weight * status.start_cost[state]
            )
    return hurdle + weight * status.start_extra[period]


@kernel(inline=True)
def sweep_back(unit: PricedUnit) -> None:
    """For node i with children c, k starts made that day, and reach(V)(x) the best of V within a ramp of x:

    free[i][k](x) = own[i](x) + sum of max(reach(free[c][k])(x), off[c][k][0] - stop cost if x allows a stop)
    off[i][k][s]  = rest[i] + sum of max(off[c][k][s + 1], start[c][k + 1] - start cost after s + 1 periods)
    start[i][k]   = the run-up from i, and the best run after it that keeps the minimum up time

    A start that cannot beat staying off is left impossible.
    """
    nodes, status, tables, run_up_mw = unit.nodes, unit.status, unit.tables, unit.output.run_up_mw
    layers, limited = tables.first_stop.shape[1], status.most_starts != UNLIMITED
    for node in range(len(nodes.parent) - 1, -1, -1):
        if not unit.inputs.dirty[node]:
            continue
        if nodes.parent[node] >= 0:
            unit.inputs.dirty[nodes.parent[node]] = True
        for slot in range(tables.held_run.shape[1]):
            tables.held_run[node, slot] = 0
        period = nodes.period[node]
        fewest = layer_at(status, status.first_starts, 0, period)
        for layer in range(fewest, layers):
            tables.first_stop[node, layer] = len(status.day)
            child_layer = layer_at(status, layer, period, min(period + 1, len(status.day) - 1))
            add_children(unit, node, FREE_TO_STOP + layer, FREE_TO_STOP + child_layer, FAR)
            tables.arrival_value[node, layer], tables.arrival_mw[node, layer] = within_start(
                unit, node, FREE_TO_STOP + layer
            )
            _value_rests(unit, node, layer)
        for layer in range(fewest + limited, layers):
            value = (
                run_from(unit, node, layer, run_up_mw, -1)
                if len(run_up_mw)
                else tables.arrival_value[node, layer]
            )
            if period > 0 and value <= _start_hurdle(unit, node, layer - limited):
                value = IMPOSSIBLE
            elif value > POSSIBLE:
                value = run_from(unit, node, layer, run_up_mw, last_forced(status, period))
            tables.start_value[node, layer] = value
