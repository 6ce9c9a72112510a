"""A joint DP of the units and one store for a fixed offer, in which the units keep to states that were sampled.

With V[s](e) the value of being in state s with the energy e on entering its node i:

    V[s](e) = what the units earn in s + the store's best step, with the flow that s leaves it to deliver, toward
              W[s] = sum over children c of the maximum of V[t] over the states t of c that can follow s
"""

from typing import NamedTuple

from selfsched.compiled import kernel
from selfsched.core.arrays import Bools, Floats, Ints
from selfsched.core.tolerances import NOISE_MW
from selfsched.engines.dp.assets.nodes import Nodes
from selfsched.engines.dp.assets.piecewise import operations, segments, thinning
from selfsched.engines.dp.assets.piecewise.segments import BASE
from selfsched.engines.dp.assets.stores.segment_kernels import (
    FUTURE_SLOTS,
    PricedStore,
    end_value,
    step_back,
    step_forward,
)
from selfsched.engines.dp.impossible import IMPOSSIBLE, POSSIBLE

_CHOICE_SLOT = 4  # and the next


class States(NamedTuple):
    """Node i has the states from first[i] up to first[i + 1]. The next four are by state and unit.

    `age` counts the periods on, or minus those off, as far as they matter. `age_before` is the parent's.
    `limits_mw` has each unit's ramp up, its ramp down and the most from which it can stop.
    """

    first: Ints
    output_mw: Floats
    spinning: Bools
    age: Ints
    age_before: Ints
    limits_mw: Floats


class Terms(NamedTuple):
    """What the states earn, and what they leave to the store.

    By state: `earned` is that of the units and the farms. With a net discharge below `covering_mw`, farms must run
    at a loss, and below `least_mw` the offer is missed. By node: what each costs per MW.
    """

    earned: Floats
    covering_mw: Floats
    least_mw: Floats
    covering_price: Floats
    missing_price: Floats


@kernel
def find_states(nodes: Nodes, output_mw: Floats, on: Bools, oldest: Ints, age: Ints, is_new: Bools) -> None:
    """Fill in `age`, and mark the samples that differ from all earlier ones. Arrays are by node, sample and unit.

    `oldest` is, by unit, the age on and the age off from which more makes no difference. The age that the roots
    hold on entry is that before the first period.
    """
    _, samples, units = on.shape
    for node in range(len(nodes.parent)):
        parent = node if nodes.parent[node] < 0 else nodes.parent[node]
        for sample in range(samples):
            for unit in range(units):
                before = age[parent, sample, unit]
                if on[node, sample, unit]:
                    age[node, sample, unit] = min(max(before, 0) + 1, oldest[unit, 0])
                else:
                    age[node, sample, unit] = max(min(before, 0) - 1, -oldest[unit, 1])
            new, earlier = True, 0
            while new and earlier < sample:
                new = not is_new[node, earlier]
                for unit in range(units):
                    new |= output_mw[node, earlier, unit] != output_mw[node, sample, unit]
                    new |= age[node, earlier, unit] != age[node, sample, unit]
                    new |= age[parent, earlier, unit] != age[parent, sample, unit]
                earlier += 1
            is_new[node, sample] = new


@kernel(inline=True)
def _follows(states: States, before: int, state: int) -> bool:
    for unit in range(len(states.limits_mw)):
        if states.age_before[state, unit] != states.age[before, unit]:
            return False
        was, rise = (
            states.output_mw[before, unit],
            states.output_mw[state, unit] - states.output_mw[before, unit],
        )
        excess = was - states.limits_mw[unit, 2]
        if states.spinning[state, unit]:
            excess = max(rise - states.limits_mw[unit, 0], -rise - states.limits_mw[unit, 1])
        if states.spinning[before, unit] and excess > NOISE_MW:
            return False
    return True


@kernel(part=True)
def _future(store: PricedStore, states: States, rows: Ints, node: int, state: int) -> tuple[int, int]:
    """The rows of W."""
    nodes, pool, child, f, f_end = store.nodes, store.pool, node + 1, 0, 0
    if child == nodes.end[node]:
        return 0, end_value(store, node)
    while child < nodes.end[node]:
        g = g_end = 0
        for later in range(states.first[child], states.first[child + 1]):
            if rows[later, 0] == rows[later, 1] or not _follows(states, state, later):
                continue
            if g == g_end:
                g, g_end = rows[later, 0], rows[later, 1]
            else:
                to = (_CHOICE_SLOT + (g == _CHOICE_SLOT * pool.slot)) * pool.slot
                end = operations.upper(pool, g, g_end, rows[later, 0], rows[later, 1], to)
                g, g_end = to, thinning.thin(pool, to, end)
        to = pool.slot if f == 0 else 0
        end = (
            segments.copy(pool, g, g_end, to)
            if child == node + 1
            else operations.add(pool, g, g_end, f, f_end, to)
        )
        f, f_end, child = to, thinning.thin(pool, to, end), nodes.end[child]
    return f, f_end


@kernel(part=True)
def _price_need(store: PricedStore, terms: Terms, node: int, state: int) -> float:
    """Pay the store, as two bands, what it saves of the need's costs. Returns what those are without it."""
    bands, low, whole = store.inputs.bands, -store.rules.charge_mw[store.nodes.period[node]], 0.0
    bands.number[node] = 0
    for high, price in (
        (terms.least_mw[state], terms.missing_price[node]),
        (terms.covering_mw[state], terms.covering_price[node]),
    ):
        if price > 0 and high > low + NOISE_MW:
            band, money = bands.number[node], price * (high - low)
            bands.low_mw[node, band], bands.high_mw[node, band], bands.money[node, band] = low, high, money
            bands.number[node], whole = band + 1, whole + money
    return whole


@kernel(compact=True)
def best_states(
    store: PricedStore, states: States, terms: Terms, rows: Ints, energy: Floats, chosen: Ints
) -> float:
    """Choose a state for each node, and return their value. It is below POSSIBLE if the store has no schedule.

    `rows` and `energy` are scratch, by state and by node.
    """
    nodes, pool, free, total = store.nodes, store.pool, store.pool.tables, 0.0
    for node in range(len(chosen) - 1, -1, -1):
        for state in range(states.first[node], states.first[node + 1]):
            f, f_end = _future(store, states, rows, node, state)
            earned = terms.earned[state] - _price_need(store, terms, node, state)
            to, end = FUTURE_SLOTS * pool.slot, step_back(store, node, f, f_end)
            rows[state, 0], rows[state, 1] = free, segments.copy(pool, to, thinning.thin(pool, to, end), free)
            for row in range(free, rows[state, 1]):
                pool.rows[row, BASE] += earned
            free = rows[state, 1]
    for node in range(len(chosen)):
        parent, best = nodes.parent[node], IMPOSSIBLE
        before = store.rules.lowest[0] if parent < 0 else energy[parent]
        for state in range(states.first[node], states.first[node + 1]):
            if parent < 0 or _follows(states, chosen[parent], state):
                window = before, before, 0.0
                value = operations.best(pool, rows[state, 0], rows[state, 1], window, 16 * pool.tolerance)[0]
                if value > best:
                    best, chosen[node] = value, state
        if best < POSSIBLE:
            return IMPOSSIBLE
        total += best if parent < 0 else 0.0
        state = chosen[node]
        _price_need(store, terms, node, state)
        later = _future(store, states, rows, node, state)
        energy[node] = step_forward(store, node, later, before)[0]
    return total
