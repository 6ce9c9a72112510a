"""From a unit's values in segments to its decisions, with a commitment for each scenario or one for all."""

from selfsched.compiled import kernel
from selfsched.core.arrays import Floats, Ints
from selfsched.core.tolerances import NOISE_MW
from selfsched.engines.dp.assets.piecewise import operations, segments
from selfsched.engines.dp.assets.piecewise.segments import FAR
from selfsched.engines.dp.assets.piecewise.table import keep, rows_of
from selfsched.engines.dp.assets.units.rules import (
    FREE,
    RUNNING_UP,
    SPINNING,
    UNLIMITED,
    WAS_OFF,
    UnitDecisions,
)
from selfsched.engines.dp.assets.units.segment_tables import (
    FREE_TO_STOP,
    HELD,
    OWN,
    PricedUnit,
    run_up_value,
)
from selfsched.engines.dp.assets.units.segment_values import (
    add_children,
    arrive,
    hold_on,
    last_forced,
    layer_at,
    make_room_to_hold,
    rest_phase,
    run_from,
    sweep_back,
    within_ramp,
    within_start,
)
from selfsched.engines.dp.impossible import IMPOSSIBLE

# A node's state: its off-state or ON, the period in which its run began, the day's starts, and the period before
# which `hold_on` has its plan.
STATE_COLUMNS = 4
ON = -1


@kernel(inline=True)
def _first_output(unit: PricedUnit, node: int, kind: int) -> tuple[float, float]:
    """The best value and output with which the initial run goes on. A reading that is a hair out still fits."""
    if unit.status.initial == FREE:
        f, f_end = rows_of(unit.tables.functions, node, kind)
        return operations.best(unit.tables.pool, f, f_end, (-FAR, FAR, 0.0), 0.0)
    return within_ramp(unit, node, kind, unit.output.initial_mw, NOISE_MW)


@kernel(compact=True)
def solve(unit: PricedUnit, states: Ints, chosen: UnitDecisions) -> float:
    """Both sweeps, with a commitment for each scenario. As one kernel, what they share is compiled once."""
    sweep_back(unit)
    return _sweep_forward(unit, states, chosen)


@kernel(inline=True)
def _sweep_forward(unit: PricedUnit, states: Ints, chosen: UnitDecisions) -> float:
    """Follow the best decisions from the roots, and return their value. Marks every node that it visits."""
    nodes, status, output, inputs, tables = unit
    first_rest, total, node = len(status.start_cost), 0.0, 0
    while node < len(nodes.parent):
        parent, period, weight = nodes.parent[node], nodes.period[node], inputs.weight[node]
        if parent >= 0 and not inputs.dirty[node]:
            node = nodes.end[node]
            continue
        state, began, layer, held_until = (
            first_rest if status.initial == WAS_OFF else ON,
            -1,
            status.first_starts,
            0,
        )
        before, slack, value, cost, mw, phase = output.initial_mw, NOISE_MW, 0.0, 0.0, 0.0, SPINNING
        if parent >= 0:
            state, began, held_until = states[parent, 0], states[parent, 1], states[parent, 3]
            layer = layer_at(status, states[parent, 2], period - 1, period)
            before, slack = chosen.output_mw[parent], 4 * tables.pool.tolerance
        if state != ON:
            start_cost = status.first_start_cost[period] if state == first_rest else status.start_cost[state]
            state = first_rest if state == first_rest else min(state + 1, first_rest - 1)
            value, after = tables.off_value[node, layer, state], layer + (status.most_starts != UNLIMITED)
            if layer != status.most_starts and start_cost < -IMPOSSIBLE:
                start_cost += status.start_extra[period]
                start = tables.start_value[node, after] - weight * start_cost
                if start > value:
                    state, began, layer, value, cost = ON, period, after, start, start_cost
        if state == ON:
            run_up_mw, age = (
                output.run_up_mw if began >= 0 else output.first_run_up_mw,
                period - max(began, 0),
            )
            if age < len(run_up_mw):
                phase, mw = RUNNING_UP, run_up_mw[age]
                cost += output.run_up_cost[period, 0] + output.run_up_cost[period, 1] * mw
            elif age == len(run_up_mw) and (began >= 0 or output.first_arrives):
                _, mw, held = arrive(unit, node, layer, last_forced(status, began))
                held_until = last_forced(status, began) if held else 0
            else:
                kind = FREE_TO_STOP + layer
                if period < held_until:
                    kind = hold_on(unit, node, layer, began + len(run_up_mw), held_until)
                value, mw = (
                    _first_output(unit, node, kind)
                    if parent < 0
                    else within_ramp(unit, node, kind, before, slack)
                )
                free = parent < 0 and status.initial == FREE
                if free or (period > last_forced(status, began) and before <= output.stop_mw + slack):
                    rest, stop_cost = (first_rest, 0.0) if free else (0, status.stop_cost[period])
                    stop = tables.off_value[node, layer, rest] - weight * stop_cost
                    if stop >= value:
                        state, value, cost, mw = rest, stop, stop_cost, 0.0
            if parent < 0 and output.first_arrives:
                value = run_from(unit, node, layer, run_up_mw, -1)
        if state != ON:
            phase, began, held_until = rest_phase(status, period, layer, state), 0, 0
        changed = mw != chosen.output_mw[node]
        for column, entry in enumerate((state, began, layer, held_until)):
            changed |= states[node, column] != entry
            states[node, column] = entry
        chosen.phase[node], chosen.output_mw[node], chosen.switch_cost[node] = phase, mw, cost
        child = node + 1
        while changed and child < nodes.end[node]:
            inputs.dirty[child] = True
            child = nodes.end[child]
        total += value if parent < 0 else 0.0
        node += 1
    return total


@kernel(compact=True)
def hold_shared(unit: PricedUnit, until: Ints) -> None:
    """The first held kind, for runs that all scenarios share. By period, `until` is where the run ends, or else 0."""
    nodes, tables, pool, lowest = unit.nodes, unit.tables, unit.tables.pool, unit.output.breakpoints[0]
    held = tables.first_held
    make_room_to_hold(unit, len(nodes.parent))
    for node in range(len(nodes.parent) - 1, -1, -1):
        end = until[nodes.period[node]]
        if end > nodes.period[node] + 1 or end == len(until):
            add_children(unit, node, held, held, FAR)
        elif end:
            stoppable = segments.write(pool.rows, 0, lowest, unit.output.stop_mw, 0.0, 0.0) * (
                lowest <= unit.output.stop_mw
            )
            own, own_end = rows_of(tables.functions, node, OWN)
            own_end = operations.add(pool, 0, stoppable, own, own_end, pool.slot)
            keep(pool, tables.functions, (node, held, HELD), pool.slot, own_end)


@kernel
def value_shared(unit: PricedUnit, end: int, runs: Floats) -> None:
    """After `hold_shared` for runs that end there: add to runs[t] the value of a start in period t.

    The last entry is for the initial run.
    """
    nodes, output, periods = unit.nodes, unit.output, len(unit.status.day)
    run_up, first_run_up, held = output.run_up_mw, output.first_run_up_mw, unit.tables.first_held
    for node in range(len(nodes.parent)):
        period = nodes.period[node]
        if period >= end:
            continue
        arrival = within_start(unit, node, held)[0]
        for age in range(min(len(run_up), period) + 1):
            runs[period - age] += run_up_value(unit, node, run_up[age]) if age < len(run_up) else arrival
        if period < len(first_run_up):
            runs[periods] += run_up_value(unit, node, first_run_up[period])
        elif period == len(first_run_up):
            runs[periods] += arrival if output.first_arrives else _first_output(unit, node, held)[0]


@kernel
def follow_shared(unit: PricedUnit, chosen: UnitDecisions) -> None:
    """After `hold_shared`, and with the phases chosen: the best output wherever the unit is spinning."""
    nodes, first_goes_on = unit.nodes, unit.status.initial != WAS_OFF and not unit.output.first_arrives
    for node in range(len(nodes.parent)):
        parent, slack, held = nodes.parent[node], 4 * unit.tables.pool.tolerance, unit.tables.first_held
        if chosen.phase[node] != SPINNING:
            continue
        if parent < 0 and first_goes_on:
            chosen.output_mw[node] = _first_output(unit, node, held)[1]
        elif parent >= 0 and chosen.phase[parent] == SPINNING:
            chosen.output_mw[node] = within_ramp(unit, node, held, chosen.output_mw[parent], slack)[1]
        else:
            chosen.output_mw[node] = within_start(unit, node, held)[1]
