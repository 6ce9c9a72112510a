"""The exact DP of a store at given prices, with the value of energy as a piecewise-linear function of any shape.

With W[i](e) the sum of the children's values, or the end value, at energy e:

    value[i](s) = max over the modes allowed, and over their flows and reserves, of what node i earns + W[i](e)
    with e = keep * s + what the flows add

Without reserves each mode is a sliding maximum of W. With them it is a small LP for each concave piece of W.
"""

from typing import NamedTuple

from selfsched.compiled import kernel
from selfsched.core.arrays import Ints
from selfsched.core.tolerances import NOISE_MW
from selfsched.engines.dp.assets.bands import line, next_edge
from selfsched.engines.dp.assets.nodes import Nodes
from selfsched.engines.dp.assets.piecewise import operations, segments, thinning
from selfsched.engines.dp.assets.piecewise.segments import BASE, FAR, HIGH, LOW, SLOPE, SegmentPool
from selfsched.engines.dp.assets.piecewise.table import Table, keep, rows_of
from selfsched.engines.dp.assets.stores.model import (
    CHARGING,
    DISCHARGING,
    IDLE,
    StoreDecisions,
    StoreInputs,
    StoreRules,
)
from selfsched.engines.dp.impossible import IMPOSSIBLE, POSSIBLE

FUTURE_SLOTS = 2  # the scratch slots that `future` uses


class PricedStore(NamedTuple):
    """Everything that the kernels know of one store. `modes` has the lowest and the highest allowed, by node.

    `values` has one function for each node: its value by the energy on entering it.
    """

    nodes: Nodes
    rules: StoreRules
    inputs: StoreInputs
    modes: Ints
    pool: SegmentPool
    values: Table


@kernel(inline=True)
def end_value(store: PricedStore, leaf: int) -> int:
    """Into the first scratch slot, W at a leaf. Returns its end."""
    energy, money, weight, end = store.rules.end_energy, store.rules.end_money, store.inputs.weight[leaf], 0
    for k in range(max(len(energy) - 1, 1)):
        after = min(k + 1, len(energy) - 1)
        slope = weight * (money[after] - money[k]) / (energy[after] - energy[k]) if after > k else 0.0
        segment = energy[k], energy[after], weight * money[k] - slope * energy[k], slope
        end = segments.append(store.pool.rows, 0, end, segment, store.pool.tolerance)
    return end


@kernel(compact=True)
def future(store: PricedStore, node: int) -> tuple[int, int]:
    """The rows of W at a node."""
    nodes, pool, child = store.nodes, store.pool, node + 1
    if child == nodes.end[node]:
        return 0, end_value(store, node)
    (f, f_end), child = rows_of(store.values, child, 0), nodes.end[child]
    while child < nodes.end[node]:
        to, (g, g_end) = pool.slot if f == 0 else 0, rows_of(store.values, child, 0)
        end = operations.add(pool, g, g_end, f, f_end, to)
        f, f_end, child = to, thinning.thin(pool, to, end), nodes.end[child]
    return f, f_end


@kernel(inline=True)
def keep_value(store: PricedStore, node: int, f: int, f_end: int) -> None:
    """Take a function in a scratch slot as a node's value, and mark its parent."""
    pool, parent = store.pool, store.nodes.parent[node]
    keep(pool, store.values, (node, 0, 0), f, thinning.thin(pool, f, f_end))
    if parent >= 0:
        store.inputs.dirty[parent] = True


@kernel(inline=True)
def entering_span(store: PricedStore, period: int) -> tuple[float, float]:
    """The energy that matters on entering a period. The first has room for a reading that is a hair out."""
    room = 0.0 if period else NOISE_MW
    return store.rules.lowest[period] - room, store.rules.highest[period] + room


@kernel(inline=True)
def entering(store: PricedStore, node: int, chosen: StoreDecisions) -> tuple[float, float]:
    """A root's value, or else 0, and the energy on entering a node. A hair's difference bars no least flow."""
    pool, parent, energy = store.pool, store.nodes.parent[node], store.rules.lowest[0]
    if parent >= 0:
        return 0.0, chosen.energy[parent]
    (f, f_end), window = rows_of(store.values, node, 0), (energy, energy, 0.0)
    exact = operations.best(pool, f, f_end, window, pool.tolerance)
    nearly = operations.best(pool, f, f_end, window, NOISE_MW)
    jumps = store.rules.least_charge_mw + store.rules.least_discharge_mw > 0
    return nearly if jumps or exact[0] < POSSIBLE else exact


@kernel(inline=True)
def pass_on(store: PricedStore, node: int, energy: float, chosen: StoreDecisions) -> None:
    """Set the energy at a node's end, and mark its children if that has changed."""
    child = node + 1
    while energy != chosen.energy[node] and child < store.nodes.end[node]:
        store.inputs.dirty[child] = True
        child = store.nodes.end[child]
    chosen.energy[node], store.inputs.dirty[node] = energy, False


@kernel(inline=True)
def _flows(store: PricedStore, node: int, mode: int) -> tuple[float, float]:
    """The least and the most net discharge in a mode. Least > most if it is barred."""
    rules, period = store.rules, store.nodes.period[node]
    if not store.modes[0, node] <= mode <= store.modes[1, node]:
        return FAR, -FAR
    if mode == CHARGING:
        return -rules.charge_mw[period], -rules.least_charge_mw
    if mode == DISCHARGING:
        return rules.least_discharge_mw, rules.discharge_mw[period]
    return 0.0, 0.0


@kernel(inline=True)
def _window(
    store: PricedStore, node: int, mode: int, low_mw: float, high_mw: float
) -> tuple[float, float, float, float]:
    """For flows between which the earnings are linear: the least and the most energy added, the money per MWh
    added, and the money that does not depend on it."""
    rules, inputs = store.rules, store.inputs
    per_mw, price = rules.added_per_mw, inputs.price[node] + inputs.weight[node] * rules.charge_cost
    if mode == DISCHARGING:
        per_mw = rules.drawn_per_mw
        price = inputs.price[node] + inputs.reward[node] - inputs.weight[node] * rules.discharge_cost
    fixed, rise = line(inputs.bands, node, low_mw, high_mw)
    return -high_mw * per_mw, -low_mw * per_mw, -(price + rise) / per_mw, fixed


@kernel(inline=True)
def _before_loss(store: PricedStore, f: int, f_end: int, period: int) -> int:
    """In place, a function of the energy after the standing loss becomes one of the energy on entering a period."""
    rows, kept, (lowest, highest), end = store.pool.rows, store.rules.keep, entering_span(store, period), f
    for row in range(f, f_end):
        low, high = max(rows[row, LOW] / kept, lowest), min(rows[row, HIGH] / kept, highest)
        if low <= high + store.pool.tolerance:
            segment = min(low, highest), max(high, lowest), rows[row, BASE], rows[row, SLOPE] * kept
            end = segments.append(rows, f, end, segment, store.pool.tolerance)
    return end


@kernel(part=True)
def step_back(store: PricedStore, node: int, f: int, f_end: int) -> int:
    """Into the slot after those of `future`, the node's value if W is f."""
    pool, to, spare = store.pool, FUTURE_SLOTS * store.pool.slot, (FUTURE_SLOTS + 1) * store.pool.slot
    (low, charging), (discharging, high) = _flows(store, node, CHARGING), _flows(store, node, DISCHARGING)
    idles = not (low <= charging == 0 or 0 == discharging <= high)  # or else another mode holds a flow of 0
    end = to
    charge, discharge = _window(store, node, CHARGING, low, 0.0), _window(store, node, DISCHARGING, 0.0, high)
    plain = low <= charging == 0 == discharging <= high and charge[3] == 0
    # Where doing both cannot pay, one may follow the other.
    if plain and charge[2] <= discharge[2] and next_edge(store.inputs.bands, node, low, high) == high:
        end = operations.slide(pool, f, f_end, (charge[0], charge[1], charge[2]), spare)
        end = operations.slide(pool, spare, end, (discharge[0], discharge[1], discharge[2]), to)
        return _before_loss(store, to, end, store.nodes.period[node])
    for mode in (DISCHARGING, CHARGING, IDLE):
        low, most = _flows(store, node, mode)
        while low <= most and (idles or mode != IDLE):
            high = next_edge(store.inputs.bands, node, low, most)
            least_mwh, most_mwh, gain, fixed = _window(store, node, mode, low, high)
            part = to if end == to else spare
            part_end = operations.slide(pool, f, f_end, (least_mwh, most_mwh, gain), part)
            for row in range(part, part_end):
                pool.rows[row, BASE] += fixed
            end = part_end if part == to else operations.raise_to(pool, to, end, part, part_end)
            end = thinning.thin(pool, to, end) if end - to > 4 * pool.most else end
            low = high if high < most else most + 1
    return _before_loss(store, to, end, store.nodes.period[node])


@kernel(part=True)
def step_forward(store: PricedStore, node: int, later: tuple[int, int], before: float) -> tuple[float, float]:
    """The best decision of `step_back` at this energy on entering: the energy at the end, and that added."""
    held, best, energy, added = store.rules.keep * before, IMPOSSIBLE, -1.0, 0.0
    for mode in (IDLE, CHARGING, DISCHARGING):
        low, most = _flows(store, node, mode)
        while low <= most:
            high = next_edge(store.inputs.bands, node, low, most)
            least_mwh, most_mwh, gain, fixed = _window(store, node, mode, low, high)
            window = held + least_mwh, held + most_mwh, gain
            found, level = operations.best(store.pool, later[0], later[1], window, 4 * store.pool.tolerance)
            found += fixed - gain * held
            if found > best + 1e-14 * abs(best):
                best, energy, added = found, level, min(max(level - held, least_mwh), most_mwh)
            low = high if high < most else most + 1
    return energy, added


@kernel(compact=True)
def sweep_back(store: PricedStore) -> None:
    """The values of the dirty nodes and their ancestors, without reserves."""
    for node in range(len(store.nodes.end) - 1, -1, -1):
        if store.inputs.dirty[node]:
            f, f_end = future(store, node)
            keep_value(store, node, FUTURE_SLOTS * store.pool.slot, step_back(store, node, f, f_end))


@kernel(compact=True)
def sweep_forward(store: PricedStore, chosen: StoreDecisions) -> float:
    """Follow the best decisions from the roots, and return their value. Clears the dirty marks."""
    rules, total, node = store.rules, 0.0, 0
    while node < len(store.nodes.end):
        if store.nodes.parent[node] >= 0 and not store.inputs.dirty[node]:
            node = store.nodes.end[node]
            continue
        value, before = entering(store, node, chosen)
        energy, added = step_forward(store, node, future(store, node), before)
        chosen.charge_mw[node] = max(added, 0.0) / rules.added_per_mw
        chosen.discharge_mw[node] = max(-added, 0.0) / rules.drawn_per_mw
        pass_on(store, node, energy, chosen)
        total, node = total + value, node + 1
    return total
