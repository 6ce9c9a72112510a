"""What the offer is charged for the cheapest way to deliver it at a node. This closes most of the gap.

At a node with wind W and award d, the need n = d - W must be covered by the units, the stores or a shortfall.
With prices OUTPUT on output above the floor, RUNNING on being on and DISCHARGE on discharge, no schedule
covers it for less than

    cover(n) = min(cheapest cover with every unit off, RUNNING + cheapest cover with one on)

so the assets are paid those prices, and the offer is charged cover(d - W).
"""

from typing import NamedTuple

from selfsched.compiled import kernel
from selfsched.core.arrays import Floats
from selfsched.engines.dp.relaxation.coupling import DELIVER, DISCHARGE, NEVER, OUTPUT, RUNNING, Coupling
from selfsched.engines.dp.relaxation.offer.grid import Kinks, OfferGrid, point_above

KINKS_PER_NODE = 7


class _Cover(NamedTuple):
    """Off, slope `store` up to `held`, then `short`. On, nothing up to `first`, then `cheap`, `dear`, `short`."""

    store: float
    cheap: float
    dear: float
    short: float
    held: float
    first: float
    second: float
    third: float
    running: float


@kernel(inline=True)
def _cover(coupling: Coupling, multipliers: Floats, node: int) -> _Cover:
    period, short = coupling.period[node], coupling.short_price[node]
    if short < NEVER:
        short = max(short - multipliers[node, DELIVER], 0.0)
    unit, store = min(multipliers[node, OUTPUT], short), min(multipliers[node, DISCHARGE], short)
    floor, top, held = coupling.floor_mw[period], coupling.unit_mw[period], coupling.store_mw[period]
    second = top if unit <= store else floor + held
    return _Cover(
        store,
        min(unit, store),
        max(unit, store),
        short,
        held,
        floor,
        second,
        top + held,
        multipliers[node, RUNNING],
    )


@kernel(inline=True)
def _saving(cover: _Cover, need: float) -> float:
    """What running saves against staying off. It never falls as the need grows."""
    short = cover.short if cover.short < NEVER else cover.dear
    off = cover.store * min(need, cover.held) + short * max(need - cover.held, 0.0)
    on = cover.running + cover.cheap * max(need - cover.first, 0.0)
    on += (cover.dear - cover.cheap) * max(need - cover.second, 0.0)
    return off - on - (short - cover.dear) * max(need - cover.third, 0.0)


@kernel(inline=True)
def _threshold(cover: _Cover) -> float:
    """The largest need that is best covered with the units off."""
    last = cover.third if cover.short < NEVER else cover.held
    below, above, at_below, at_above = 0.0, NEVER, -cover.running, 0.0
    for need in (cover.held, cover.first, cover.second, cover.third):
        if below < need <= last and need < above:
            saving = _saving(cover, need)
            if saving <= 0:
                below, at_below = need, saving
            else:
                above, at_above = need, saving
    if above == NEVER:
        return NEVER if cover.short < NEVER else cover.held
    return below + (above - below) * at_below / (at_below - at_above)


@kernel(inline=True)
def note(kinks: Kinks, count: int, step: int, mw: float, slope: float, jump: float) -> int:
    """Append a kink, unless it changes nothing. Returns the new count."""
    if slope == 0 and jump == 0:
        return count
    kinks.variable[count], kinks.mw[count], kinks.slope[count], kinks.jump[count] = step, mw, slope, jump
    return count + 1


@kernel(inline=True)
def note_cover(coupling: Coupling, multipliers: Floats, node: int, kinks: Kinks, count: int) -> int:
    """Append the kinks of one node's cover(d - W). Returns the new count."""
    mass, wind, step = coupling.mass[node], coupling.wind_mw[node], coupling.step[node]
    cover = _cover(coupling, multipliers, node)
    switch, slope = _threshold(cover), cover.store
    count = note(kinks, count, step, wind, mass * slope, 0.0)
    if switch > cover.held:
        count = note(kinks, count, step, wind + cover.held, mass * (cover.short - slope), 0.0)
        slope = cover.short
    if switch < NEVER:
        short = cover.short if cover.short < NEVER else cover.dear
        after = 0.0
        for at, rise in (
            (cover.first, cover.cheap),
            (cover.second, cover.dear - cover.cheap),
            (cover.third, short - cover.dear),
        ):
            if at > switch:
                count = note(kinks, count, step, wind + at, mass * rise, 0.0)
            else:
                after += rise
        jump = max(-_saving(cover, switch), 0.0) if switch == cover.held else 0.0
        count = note(kinks, count, step, wind + switch, mass * (after - slope), mass * jump)
    return count


@kernel(inline=True)
def beyond(grid: OfferGrid, step: int, mw: float) -> tuple[float, float]:
    """The chance that the offer exceeds this, and its expected excess."""
    if mw >= grid.mw[step, grid.mw.shape[1] - 1]:
        return 0.0, 0.0
    point = point_above(grid, step, mw)
    chance = grid.lead[step, point]
    return chance, grid.lead_mw[step, point] - mw * chance


@kernel(inline=True)
def _excess_when_on(grid: OfferGrid, step: int, wind: float, switch: float, on: float, need: float) -> float:
    """The expected excess over a need, counted only where the need is past the switch."""
    return beyond(grid, step, wind + max(need, switch))[1] + on * max(switch - need, 0.0)


@kernel(inline=True)
def expected_cover(
    coupling: Coupling, grid: OfferGrid, multipliers: Floats, node: int, running: bool
) -> tuple[float, float, float, float]:
    """The cheapest cover's chance of running, and its mean output above the floor, discharge and shortfall."""
    step, wind = coupling.step[node], coupling.wind_mw[node]
    chance, need = beyond(grid, step, wind)
    if chance == 0:
        return 0.0, 0.0, 0.0, 0.0
    cover = _cover(coupling, multipliers, node)
    switch = _threshold(cover)
    if cover.running == 0 and cover.store == 0:  # both covers are free: take the one that the assets chose
        switch = 0.0 if running else min(switch, cover.held)
    on, past = beyond(grid, step, wind + switch)
    past_held = beyond(grid, step, wind + min(cover.held, switch))[1]
    unit, store = 0.0, need - past_held - on * min(cover.held, switch)
    short = past_held - past - on * max(switch - cover.held, 0.0)
    if on > 0:
        first = _excess_when_on(grid, step, wind, switch, on, cover.first)
        second = _excess_when_on(grid, step, wind, switch, on, cover.second)
        third = _excess_when_on(grid, step, wind, switch, on, cover.third)
        unit = (
            first - second if min(multipliers[node, OUTPUT], cover.short) <= cover.store else second - third
        )
        store, short = store + first - third - unit, short + third
    if multipliers[node, DISCHARGE] > cover.short:
        store, short = 0.0, short + store
    if multipliers[node, OUTPUT] > cover.short:
        unit, short = 0.0, short + unit
    return on, unit, store, short
