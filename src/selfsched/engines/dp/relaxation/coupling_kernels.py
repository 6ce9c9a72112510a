"""The priced rows that tie the assets to the offer, and the step that moves their multipliers.

At a node with wind W, delivery y, award d and shortfall s, these hold for every schedule:

    DELIVER   max(d, 0) - s + M * [d > 0] <= y + M      M is the import limit
    NO_IMPORT                 M * [d > 0] <= y + M      needed only where a shortfall is allowed
    EXPORT             y + upward reserve <= export limit

Where the plant may import while it has sold, DELIVER is d - s <= y, and NO_IMPORT does not apply.
The families OUTPUT, RUNNING and DISCHARGE are those of `cover_kernels`.
"""

from typing import NamedTuple

from selfsched.compiled import kernel
from selfsched.core.arrays import Bools, Floats
from selfsched.engines.dp.relaxation.coupling import (
    DELIVER,
    DISCHARGE,
    EXPORT,
    NEVER,
    NO_IMPORT,
    OUTPUT,
    RUNNING,
    Coupling,
)
from selfsched.engines.dp.relaxation.cover_kernels import beyond, expected_cover, note, note_cover
from selfsched.engines.dp.relaxation.offer.grid import Kinks, OfferGrid

HISTORY = 3
GAIN, AMPLITUDE, TREND = range(HISTORY)
GAIN_GROWTH, MOST_GAIN, AMPLITUDE_FADE = 1.32, 1000.0, 0.98
TREND_MEMORY, FRESH_SHARE = 0.72, 0.26


class Prices(NamedTuple):
    """What the asset DPs are paid at each node. The dirty marks have a row per asset."""

    output: Floats
    running: Floats
    net: Floats
    discharge: Floats
    units_dirty: Bools
    stores_dirty: Bools


class Response(NamedTuple):
    """What the units and stores do at those prices, summed by node. `upward_mw` is the upward reserve held.

    `cover_change` is what the shortfalls that bands cause add to each node's `expected_cover`.
    """

    running: Floats
    output_mw: Floats
    discharge_mw: Floats
    delivered_mw: Floats
    upward_mw: Floats
    cover_change: Floats


class Steps(NamedTuple):
    """A multiplier moves by (size[variable] * scale[family] + own_share * |itself|) * |gain| * direction.

    A gain grows while its row stays violated, or slack, and is 1 again when that flips. Its sign is the last
    move's. An amplitude is the row's largest recent violation, and counts as at least least_amplitude[family].
    The direction is violation / amplitude, smoothed over recent passes, as the assets answer all or nothing.
    The rows of the grid connection add limit_size[node] to the size.
    """

    size: Floats
    limit_size: Floats
    scale: Floats
    least_amplitude: Floats
    own_share: float
    history: Floats  # by node and family: its GAIN, AMPLITUDE and TREND


class Limits(NamedTuple):
    """The range of one family's multipliers, by node."""

    least: Floats
    most: Floats


@kernel
def set_prices(coupling: Coupling, multipliers: Floats, prices: Prices, kinks: Kinks) -> tuple[float, int]:
    """Price the assets, and list the kinks of what each step of the offer is charged.

    `multipliers` is by node and family. Returns the Lagrangian's constant, with the farms' best value in it, and
    the number of kinks.
    """
    constant, count = 0.0, 0
    for step in range(len(kinks.base_slope)):
        kinks.base_slope[step] = kinks.selling_cost[step] = 0.0
    for node in range(len(coupling.mass)):
        mass, period, step = coupling.mass[node], coupling.period[node], coupling.step[node]
        lower = multipliers[node, DELIVER] + multipliers[node, NO_IMPORT]
        net = coupling.revenue[node] + mass * (lower - multipliers[node, EXPORT])
        output, discharge = net + mass * multipliers[node, OUTPUT], mass * multipliers[node, DISCHARGE]
        running = mass * (multipliers[node, RUNNING] - multipliers[node, OUTPUT] * coupling.floor_mw[period])
        if output != prices.output[node] or running != prices.running[node]:
            prices.output[node], prices.running[node] = output, running
            for unit in range(len(prices.units_dirty)):
                prices.units_dirty[unit, node] = True
        if net != prices.net[node] or discharge != prices.discharge[node]:
            prices.net[node], prices.discharge[node] = net, discharge
            for store in range(len(prices.stores_dirty)):
                prices.stores_dirty[store, node] = True
        for farm in range(len(coupling.credit)):
            earned = coupling.farm_mw[farm, node] * (
                net + coupling.credit[farm] * coupling.weighted_hours[node]
            )
            constant += max(earned, 0.0) if coupling.curtailable[farm] else earned
        constant += mass * (lower * coupling.import_mw + multipliers[node, EXPORT] * coupling.export_mw)
        kinks.base_slope[step] += mass * multipliers[node, DELIVER]
        kinks.selling_cost[step] += mass * lower * coupling.import_mw
        if multipliers[node, OUTPUT] + multipliers[node, RUNNING] + discharge > 0:
            count = note_cover(coupling, multipliers, node, kinks, count)
        kinks.first_of_node[node + 1] = count
    if not coupling.imports_while_sold:  # only a sale must be delivered
        for step in range(len(kinks.base_slope)):
            count = note(kinks, count, step, 0.0, kinks.base_slope[step], kinks.selling_cost[step])
            kinks.base_slope[step] = 0.0
    return constant, count


@kernel(inline=True)
def _moved(steps: Steps, node: int, family: int, value: float, size: float, violation: float) -> float:
    """A multiplier after one step, before its limits."""
    history = steps.history
    gain = history[node, family, GAIN]
    gain = min(abs(gain) * GAIN_GROWTH, MOST_GAIN) if gain * violation > 0 else 1.0
    history[node, family, GAIN] = gain if violation > 0 else -gain
    amplitude = max(abs(violation), history[node, family, AMPLITUDE] * AMPLITUDE_FADE)
    history[node, family, AMPLITUDE] = amplitude
    violation /= max(amplitude, steps.least_amplitude[family])
    history[node, family, TREND] += (1 - TREND_MEMORY) * (violation - history[node, family, TREND])
    direction = FRESH_SHARE * violation + (1 - FRESH_SHARE) * history[node, family, TREND]
    return value + (size * steps.scale[family] + steps.own_share * abs(value)) * gain * direction


@kernel(inline=True)
def _move(
    steps: Steps, multipliers: Floats, node: int, family: int, size: float, violation: float, most: float
) -> None:
    value = multipliers[node, family]
    if (violation >= 1e-9 and value < most) or (violation <= -1e-9 and value > 0):
        multipliers[node, family] = min(max(_moved(steps, node, family, value, size, violation), 0.0), most)


@kernel(inline=True)
def _with_farms(
    coupling: Coupling, steps: Steps, multipliers: Floats, node: int, size: float, needed: float, room: float
) -> float:
    """The farms' output. They answer a price at once, so take the output that they settle at after this move."""
    lower = multipliers[node, DELIVER] + multipliers[node, NO_IMPORT] - multipliers[node, EXPORT]
    pull = size * steps.scale[DELIVER] * max(abs(steps.history[node, DELIVER, GAIN]), 1.0)
    pull /= max(steps.history[node, DELIVER, AMPLITUDE], steps.least_amplitude[DELIVER])
    total = 0.0
    for farm in range(len(coupling.credit)):
        output = coupling.farm_mw[farm, node]
        if coupling.curtailable[farm]:
            earned = coupling.revenue[node] + coupling.credit[farm] * coupling.weighted_hours[node]
            margin = lower + earned / coupling.mass[node]
            wanted = room if multipliers[node, EXPORT] > 0 or margin > 0 else needed
            output = min(max(wanted - total + margin / pull, 0.0), output)
        total += output
    return total


@kernel
def move_multipliers(
    coupling: Coupling, response: Response, grid: OfferGrid, steps: Steps, pace: float, multipliers: Floats
) -> None:
    """Move each multiplier along its row's violation, expected under the grid's distribution of the offer.

    The farms' output is added to `response.delivered_mw`.
    """
    for node in range(len(coupling.mass)):
        step, running, given = coupling.step[node], response.running[node], response.delivered_mw[node]
        size, most = pace * steps.size[step], coupling.short_price[node]
        on = unit = store = short = 0.0
        if coupling.covers:
            on, unit, store, short = expected_cover(coupling, grid, multipliers, node, running > 0)
            change = response.cover_change
            on, unit = on + change[node, 0], unit + change[node, 1]
            store, short = store + change[node, 2], short + change[node, 3]
        selling, offer = beyond(grid, step, 0.0)
        if coupling.imports_while_sold:
            offer = grid.lead_mw[step, 0]
        lowest, highest = coupling.import_mw * (selling - 1), coupling.export_mw - response.upward_mw[node]
        offer -= short if most < NEVER else 0.0
        given += _with_farms(
            coupling, steps, multipliers, node, size, offer + lowest - given, highest - given
        )
        response.delivered_mw[node] = given
        _move(steps, multipliers, node, DELIVER, size, offer + lowest - given, most)
        if coupling.covers:
            above_floor = response.output_mw[node] - coupling.floor_mw[coupling.period[node]] * running
            _move(steps, multipliers, node, OUTPUT, size, unit - above_floor, NEVER)
            _move(steps, multipliers, node, RUNNING, size, on - running, NEVER)
            _move(steps, multipliers, node, DISCHARGE, size, store - response.discharge_mw[node], NEVER)
        if most < NEVER and not coupling.imports_while_sold:
            _move(steps, multipliers, node, NO_IMPORT, size, lowest - given, NEVER)
        _move(steps, multipliers, node, EXPORT, size + pace * steps.limit_size[node], given - highest, NEVER)


@kernel
def move_family(
    steps: Steps, family: int, size: Floats, violation: Floats, limits: Limits, multipliers: Floats
) -> None:
    """Move one family's multipliers along these violations. Every other array is by node."""
    for node in range(len(size)):
        value, least, most = multipliers[node, family], limits.least[node], limits.most[node]
        if (violation[node] >= 1e-9 and value < most) or (violation[node] <= -1e-9 and value > least):
            value = _moved(steps, node, family, value, size[node], violation[node])
            multipliers[node, family] = min(max(value, least), most)
