"""The tables of a unit's DP in segments, and what a unit earns at one node."""

from typing import NamedTuple

from selfsched.compiled import kernel
from selfsched.core.arrays import Bools, Floats, Ints
from selfsched.core.tolerances import NOISE_MW
from selfsched.engines.dp.assets.bands import line, next_edge
from selfsched.engines.dp.assets.holding import PricedReserve
from selfsched.engines.dp.assets.nodes import Nodes
from selfsched.engines.dp.assets.piecewise import operations, parametric, segments, thinning
from selfsched.engines.dp.assets.piecewise.parametric import NodeProgram
from selfsched.engines.dp.assets.piecewise.segments import SegmentPool
from selfsched.engines.dp.assets.piecewise.table import Table, keep, rows_of
from selfsched.engines.dp.assets.units.rules import (
    READY,
    RESTING,
    RUNNING_UP,
    SPINNING,
    OutputRules,
    ReserveRows,
    StatusRules,
    UnitDecisions,
    UnitInputs,
)
from selfsched.engines.dp.impossible import IMPOSSIBLE

OWN, FREE_TO_STOP = range(2)
KEPT, HELD = range(2)  # the areas of the pool


class SegmentTables(NamedTuple):
    """Each node has three kinds of function of its output. A layer is the day's count of starts.

    OWN is what the node itself earns. FREE_TO_STOP + layer adds the future of a unit that may stop in the next period.
    The kinds from `first_held` on do that for a unit within its minimum up time. They are a cache, which is emptied
    when their area is full.
    """

    pool: SegmentPool
    functions: Table
    first_held: int
    held_rows: int  # the first row of their area, which reaches to the pool's end
    held_run: Ints  # by node and held kind: the run that the function is for, or 0 if it is stale
    rest_value: Floats  # by node and phase before SPINNING: what reserves earn, or IMPOSSIBLE
    off_value: Floats  # by node, layer and off-state
    start_value: Floats  # by node and layer after the start, before its cost
    arrival_value: Floats  # by node and layer: the best of FREE_TO_STOP within the start-up ramp
    arrival_mw: Floats
    first_stop: Ints  # by node and layer: no stop below it pays before this period
    queue: Ints  # workspace for the nodes of part of a subtree
    trial_mw: Floats  # workspace by node


class PricedUnit(NamedTuple):
    """Everything that the kernels know of one unit."""

    nodes: Nodes
    status: StatusRules
    output: OutputRules
    inputs: UnitInputs
    tables: SegmentTables


class UnitReserves(NamedTuple):
    """The LP's column 0 is unused, and column 1 + k is product k."""

    rows: ReserveRows
    holding: PricedReserve
    program: NodeProgram


@kernel(compact=True)
def price_output(nodes: Nodes, output: OutputRules, inputs: UnitInputs, tables: SegmentTables) -> None:
    """At dirty nodes: OWN(x) = price * x + bonus - weight * cost(x) + what the bands pay, and 0 for a rest."""
    rows, tolerance, corners = tables.pool.rows, tables.pool.tolerance, output.breakpoints
    for node in range(len(nodes.parent)):
        if not inputs.dirty[node]:
            continue
        period, weight = nodes.period[node], inputs.weight[node]
        lowest, highest, end = max(inputs.lowest_mw[node], corners[0]), inputs.highest_mw[node], 0
        lowest = highest if corners[0] <= highest < lowest <= highest + NOISE_MW else lowest
        for k in range(max(len(corners) - 1, 1)):
            low, high = max(corners[k], lowest), min(corners[min(k + 1, len(corners) - 1)], highest)
            while low <= high:
                slope = output.slopes[period, k] if len(corners) > 1 else 0.0
                base = inputs.bonus[node] - weight * (output.cost[period, k] - slope * corners[k])
                edge = next_edge(inputs.bands, node, low, high)
                fixed, rise = line(inputs.bands, node, low, edge)
                segment = low, edge, base + fixed, inputs.price[node] - weight * slope + rise
                end = segments.append(rows, 0, end, segment, tolerance)
                low = edge if edge < high else high + 1
        keep(tables.pool, tables.functions, (node, OWN, KEPT), 0, end)
        tables.rest_value[node, RESTING] = tables.rest_value[node, READY] = (
            0.0 if inputs.longest_rest[node] else IMPOSSIBLE
        )
        tables.rest_value[node, RUNNING_UP] = 0.0


@kernel
def _hold(
    pool: SegmentPool,
    reserves: UnitReserves,
    node: int,
    phase: int,
    room: tuple[float, float],
    span: tuple[float, float],
) -> int:
    """Into the first scratch slot, the most that reserves earn at each output in `span`, between `room`'s limits."""
    program, holding = reserves.program, reserves.holding
    for product in range(len(holding.price)):
        most = holding.most_mw[product, node] * (1.0 if phase == SPINNING else reserves.rows.offline[product])
        if holding.least_mw[product, node] > most:
            return 0
        program.low[1 + product], program.high[1 + product] = holding.least_mw[product, node], most
        program.gain[1 + product] = holding.price[product, node]
    program.limit[0], program.limit[1] = room[1], -room[0]
    return parametric.optimise(pool, program, (0, 0), span, 0)[0]


@kernel
def price_reserves(
    nodes: Nodes, output: OutputRules, inputs: UnitInputs, tables: SegmentTables, reserves: UnitReserves
) -> None:
    """After `price_output`: add what the best holding of reserves earns at each output, and while ready."""
    pool, lowest = tables.pool, output.breakpoints[0]
    for node in range(len(nodes.parent)):
        if not inputs.dirty[node]:
            continue
        period, obliged, paid = nodes.period[node], False, False
        for product in range(len(reserves.holding.price)):
            obliged |= reserves.holding.least_mw[product, node] > 0
            paid |= reserves.holding.price[product, node] > 0
        if not (obliged or paid):
            continue
        own, own_end = rows_of(tables.functions, node, OWN)
        if own_end > own:
            room = lowest, output.limit_mw[period]
            end = thinning.thin(pool, 0, _hold(pool, reserves, node, SPINNING, room, room))
            end = thinning.thin(pool, pool.slot, operations.add(pool, own, own_end, 0, end, pool.slot))
            keep(pool, tables.functions, (node, OWN, KEPT), pool.slot, end)
        if obliged:
            tables.rest_value[node, RESTING] = tables.rest_value[node, RUNNING_UP] = IMPOSSIBLE
        if obliged or reserves.rows.offline_mw[period] > 0:
            feasible = (
                _hold(pool, reserves, node, READY, (0.0, reserves.rows.offline_mw[period]), (0.0, 0.0)) > 0
            )
            tables.rest_value[node, READY] += segments.value_at(pool.rows, 0, 0.0) if feasible else IMPOSSIBLE


@kernel
def choose_reserves(
    nodes: Nodes,
    output: OutputRules,
    pool: SegmentPool,
    reserves: UnitReserves,
    chosen: UnitDecisions,
    where: Bools,
) -> None:
    """At the nodes marked in `where`, the best holding for the chosen phase and output."""
    holding, program = reserves.holding, reserves.program
    for node in range(len(nodes.parent)):
        if not where[node]:
            continue
        period, phase, mw, feasible = nodes.period[node], chosen.phase[node], chosen.output_mw[node], False
        if phase in (SPINNING, READY):
            spinning = phase == SPINNING
            room = (
                (output.breakpoints[0], output.limit_mw[period])
                if spinning
                else (0.0, reserves.rows.offline_mw[period])
            )
            feasible = _hold(pool, reserves, node, phase, room, (mw, mw)) > 0
        for product in range(len(holding.price)):
            held = min(max(program.values[1 + product], program.low[1 + product]), program.high[1 + product])
            holding.held_mw[product, node] = held if feasible else 0.0


@kernel(inline=True)
def run_up_value(unit: PricedUnit, node: int, mw: float) -> float:
    """What a node earns in a run-up at this output."""
    output, inputs, period = unit.output, unit.inputs, unit.nodes.period[node]
    if not inputs.lowest_mw[node] - NOISE_MW <= mw <= inputs.highest_mw[node] + NOISE_MW:
        return IMPOSSIBLE
    cost = output.run_up_cost[period, 0] + output.run_up_cost[period, 1] * mw
    own = inputs.price[node] * mw + inputs.bonus[node] - inputs.weight[node] * cost
    return own + line(inputs.bands, node, mw, mw)[0] + unit.tables.rest_value[node, RUNNING_UP]
