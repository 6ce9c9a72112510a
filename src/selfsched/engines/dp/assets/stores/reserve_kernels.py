"""The sweeps of a store that holds reserves: each node's step is a small LP in the energy on entering it.

The columns are the energy at the end, the set points of charge and discharge, and the MW held of each product.
"""

from typing import NamedTuple

import numpy as np

from selfsched.compiled import kernel
from selfsched.core.arrays import Floats
from selfsched.engines.dp.assets.holding import PricedReserve
from selfsched.engines.dp.assets.piecewise import operations, parametric, segments, thinning
from selfsched.engines.dp.assets.piecewise.parametric import NodeProgram
from selfsched.engines.dp.assets.piecewise.segments import BASE, HIGH, LOW, SLOPE, SegmentPool, value_at
from selfsched.engines.dp.assets.stores.model import CHARGING, DISCHARGING, IDLE, StoreDecisions, StoreModel
from selfsched.engines.dp.assets.stores.segment_kernels import (
    FUTURE_SLOTS,
    PricedStore,
    entering,
    entering_span,
    future,
    keep_value,
    pass_on,
)
from selfsched.engines.dp.impossible import IMPOSSIBLE

ENERGY, CHARGE, DISCHARGE, FIRST_PRODUCT = range(4)
_EITHER = -1  # in place of a mode: both flows are open


class StoreReserves(NamedTuple):
    """`limits` has the LP's limits by period. `calls` has the share called, by product, as charge and as discharge."""

    holding: PricedReserve
    program: NodeProgram
    limits: Floats
    calls: Floats

    @classmethod
    def of(cls, model: StoreModel, holding: PricedReserve) -> "StoreReserves":
        """The rows are the energy balance, the room to each flow's limit, sustain at both ends, and the mean flows."""
        rules, (up, down, share, _) = model.rules, model.products
        calls, given, taken = share * np.array([down, up]), up * model.sustain_mwh, down * model.sustain_mwh
        drawn = rules.drawn_per_mw * calls[1] - rules.added_per_mw * calls[0]
        rows: list[tuple[list[float], Floats | float, float]] = [
            ([1, -rules.added_per_mw, rules.drawn_per_mw, *drawn], 0.0, rules.keep),
            ([0, -1, 1, *up], rules.discharge_mw, 0.0),
            ([0, 1, -1, *down], rules.charge_mw, 0.0),
        ]
        if given.any():
            rows += [([0, 0, 0, *given], 0.0, 1.0), ([-1, 0, 0, *given], 0.0, 0.0)]
        if taken.any():
            rows += [([0, 0, 0, *taken], rules.usable, -1.0), ([1, 0, 0, *taken], rules.usable, 0.0)]
        if share.any():
            rows += [
                ([0, 1, 0, *calls[0]], model.mean_limits_mw[0], 0.0),
                ([0, 0, 1, *calls[1]], model.mean_limits_mw[1], 0.0),
            ]
        program = NodeProgram.of(np.array([row for row, _, _ in rows], dtype=float))
        program.rate[:] = [rate for _, _, rate in rows]
        program.high[program.matrix.shape[1]] = 0.0
        limits = np.column_stack([limit + 0 * rules.charge_mw for _, limit, _ in rows])
        return cls(holding, program, limits, calls)


@kernel(inline=True)
def _price(store: PricedStore, reserves: StoreReserves, node: int) -> bool:
    """Set the LP's prices and limits for a node. False if its limits on reserve contradict each other."""
    program, holding, rules, inputs, possible = (
        reserves.program,
        reserves.holding,
        store.rules,
        store.inputs,
        True,
    )
    program.gain[CHARGE] = -inputs.price[node] - inputs.weight[node] * rules.charge_cost
    program.gain[DISCHARGE] = (
        inputs.price[node] + inputs.reward[node] - inputs.weight[node] * rules.discharge_cost
    )
    for product in range(len(holding.price)):
        column = FIRST_PRODUCT + product
        called = (
            reserves.calls[0, product] * program.gain[CHARGE]
            + reserves.calls[1, product] * program.gain[DISCHARGE]
        )
        program.gain[column] = holding.price[product, node] + called
        program.low[column], program.high[column] = (
            holding.least_mw[product, node],
            holding.most_mw[product, node],
        )
        possible &= program.low[column] <= program.high[column]
    for row in range(len(program.limit)):
        program.limit[row] = reserves.limits[store.nodes.period[node], row]
    return possible


@kernel(inline=True)
def _open(store: PricedStore, program: NodeProgram, node: int, mode: int) -> bool:
    """Set the flows' bounds for a mode, or for _EITHER. False if the node does not allow it."""
    rules, period, low, high = (
        store.rules,
        store.nodes.period[node],
        store.modes[0, node],
        store.modes[1, node],
    )
    program.low[CHARGE] = rules.least_charge_mw if mode == CHARGING else 0.0
    program.low[DISCHARGE] = rules.least_discharge_mw if mode == DISCHARGING else 0.0
    program.high[CHARGE] = rules.charge_mw[period] if mode in (CHARGING, _EITHER) else 0.0
    program.high[DISCHARGE] = rules.discharge_mw[period] if mode in (DISCHARGING, _EITHER) else 0.0
    if mode == _EITHER:
        return (
            low == CHARGING and high == DISCHARGING and rules.least_charge_mw + rules.least_discharge_mw == 0
        )
    in_another = (low == CHARGING and rules.least_charge_mw == 0) or (
        high == DISCHARGING and rules.least_discharge_mw == 0
    )
    possible = (
        program.low[CHARGE] <= program.high[CHARGE] and program.low[DISCHARGE] <= program.high[DISCHARGE]
    )
    return low <= mode <= high and possible and not (mode == IDLE and in_another)


@kernel(inline=True)
def _piece_end(pool: SegmentPool, f: int, f_end: int) -> int:
    """The end of the concave piece that begins at row f."""
    rows = pool.rows
    for row in range(f + 1, f_end):
        low, base, slope = rows[row, LOW], rows[row, BASE], rows[row, SLOPE]
        margin = 10 * segments.noise(rows, row - 1, base, slope, pool.tolerance)
        jump, bend = base + slope * low - value_at(rows, row - 1, low), slope - rows[row - 1, SLOPE]
        if (
            low > rows[row - 1, HIGH] + pool.tolerance
            or max(abs(jump), bend * (rows[f_end - 1, HIGH] - rows[f, LOW])) > margin
        ):
            return row
    return f_end


@kernel(compact=True)
def sweep_back(store: PricedStore, reserves: StoreReserves) -> None:
    """The values of the dirty nodes and their ancestors. The modes are taken apart only if the LP mixes them."""
    pool, program = store.pool, reserves.program
    for node in range(len(store.nodes.end) - 1, -1, -1):
        if not store.inputs.dirty[node]:
            continue
        (f, f_end), span = future(store, node), entering_span(store, store.nodes.period[node])
        to = end = FUTURE_SLOTS * pool.slot
        f_end = f_end if _price(store, reserves, node) else f
        while f < f_end:
            piece = f, _piece_end(pool, f, f_end)
            for mode in (_EITHER, CHARGING, IDLE, DISCHARGING):
                if _open(store, program, node, mode):
                    part = to if end == to else to + pool.slot
                    part_end, mixed = parametric.optimise(pool, program, piece, span, part)
                    if not mixed:
                        end = part_end if part == to else operations.raise_to(pool, to, end, part, part_end)
                        end = thinning.thin(pool, to, end) if end - to > 4 * pool.most else end
                        if mode == _EITHER:
                            break
            f = piece[1]
        keep_value(store, node, to, end)


@kernel(compact=True)
def sweep_forward(store: PricedStore, reserves: StoreReserves, chosen: StoreDecisions) -> float:
    """Follow the best decisions from the roots, and return their value. Clears the dirty marks."""
    pool, program, to, total, node = store.pool, reserves.program, FUTURE_SLOTS * store.pool.slot, 0.0, 0
    while node < len(store.nodes.end):
        if store.nodes.parent[node] >= 0 and not store.inputs.dirty[node]:
            node = store.nodes.end[node]
            continue
        (value, before), (f, f_end) = entering(store, node, chosen), future(store, node)
        best, energy, f_end = IMPOSSIBLE, -1.0, f_end if _price(store, reserves, node) else f
        while f < f_end:
            piece = f, _piece_end(pool, f, f_end)
            for mode in (_EITHER, CHARGING, IDLE, DISCHARGING):
                if _open(store, program, node, mode):
                    end, mixed = parametric.optimise(pool, program, piece, (before, before), to)
                    if end > to and not mixed and value_at(pool.rows, to, before) > best:
                        best, energy = value_at(pool.rows, to, before), _take(reserves, node, chosen)
                    if mode == _EITHER and not mixed:
                        break
            f = piece[1]
        pass_on(store, node, energy, chosen)
        total, node = total + value, node + 1
    return total


@kernel(inline=True)
def _take(reserves: StoreReserves, node: int, chosen: StoreDecisions) -> float:
    """Take the LP's solution as a node's mean flows and reserves. Returns its energy."""
    values = reserves.program.values
    for column in range(len(reserves.program.nonbasic)):
        values[column] = min(max(values[column], reserves.program.low[column]), reserves.program.high[column])
    chosen.charge_mw[node], chosen.discharge_mw[node] = values[CHARGE], values[DISCHARGE]
    for product in range(len(reserves.holding.price)):
        held = reserves.holding.held_mw[product, node] = values[FIRST_PRODUCT + product]
        chosen.charge_mw[node] += reserves.calls[0, product] * held
        chosen.discharge_mw[node] += reserves.calls[1, product] * held
    return values[ENERGY]
