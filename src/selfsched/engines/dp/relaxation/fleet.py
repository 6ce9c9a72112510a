"""With several units, which of them must run for an offer to be within reach.

Each of the largest units is paid a price of its own for running, and the offer is charged the cheapest set of
them whose capacity covers the need. No schedule runs a cheaper set. Without this, half of a large unit would
pass for a whole small one.
"""

from typing import NamedTuple

import numpy as np

from selfsched.compiled import kernel
from selfsched.core.arrays import Bools, Floats, Ints
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.relaxation.coupling import KERNEL_FAMILIES, NEVER, Coupling
from selfsched.engines.dp.relaxation.coupling_kernels import Limits, Steps, move_family
from selfsched.engines.dp.relaxation.offer.grid import Kinks, OfferGrid, chances_above


class Sets(NamedTuple):
    """By period, the sets of members as bit masks, by falling reach. Reach includes every other asset but wind."""

    members: Ints
    reach_mw: Floats


class Upgrades(NamedTuple):
    """By kink: its node, and the cheapest set up to it and beyond it. `first` is each node's set for no need."""

    node: Ints
    below: Ints
    above: Ints
    first: Ints


class Fleet:
    """Charges the offer for the members that it needs, and moves their prices for running."""

    def __init__(self, model: Model, coupling: Coupling, most_kinks: int) -> None:
        self.coupling, size, rows = coupling, model.size, model.fleet
        chosen = (np.arange(2 ** len(rows))[:, None] >> np.arange(len(rows))) & 1
        left_out = (1 - chosen) @ np.array([model.units[row].reach_mw for row in rows])
        reach = (coupling.unit_mw + coupling.store_mw - left_out).T
        order = np.ascontiguousarray(np.argsort(-reach, axis=1, kind="stable"))
        self._sets = Sets(order, np.ascontiguousarray(np.take_along_axis(reach, order, axis=1)))
        self._upgrades = Upgrades(*(np.empty(length, np.int64) for length in (*3 * [most_kinks], size)))
        self._span, self._limits = slice(0), Limits(np.zeros(size), np.full(size, NEVER))

    def charge(self, multipliers: Floats, running: Bools, kinks: Kinks, count: int) -> int:
        """Append the charge's jumps to the kinks, and return the new count. `running` only breaks ties."""
        scratch = np.empty((2, self._sets.members.shape[1]))
        end = _list_jumps(
            self.coupling, self._sets, multipliers, running, kinks, count, self._upgrades, scratch
        )
        self._span = slice(count, end)
        return end

    def violations(self, grid: OfferGrid, kinks: Kinks, running: Bools) -> Floats:
        """By member and node: the chance that the cheapest set holds it, less whether it runs."""
        span, upgrades = self._span, self._upgrades
        chance = np.empty(span.stop - span.start)
        chances_above(grid, kinks.variable[span], kinks.mw[span], chance)
        wanted = np.empty(running.shape)
        for member, row in enumerate(wanted):
            joins = ((upgrades.above[span] >> member) & 1) - ((upgrades.below[span] >> member) & 1)
            row[:] = ((upgrades.first >> member) & 1) + np.bincount(
                upgrades.node[span], chance * joins, len(row)
            )
        return wanted - running

    def move(self, multipliers: Floats, violations: Floats, steps: Steps, pace: float) -> None:
        """One step of each member's multiplier."""
        size = pace * steps.size[self.coupling.step]
        for family, violation in enumerate(violations, start=KERNEL_FAMILIES):
            move_family(steps, family, size, violation, self._limits, multipliers)


@kernel
def _list_jumps(
    coupling: Coupling,
    sets: Sets,
    multipliers: Floats,
    running: Bools,
    kinks: Kinks,
    count: int,
    upgrades: Upgrades,
    scratch: Floats,
) -> int:
    """Walk the sets by falling reach. Each that is cheaper than all before it ends a step of the charge."""
    for node in range(len(coupling.mass)):
        period = coupling.period[node]
        scratch[0, 0] = scratch[1, 0] = 0.0
        for member in range(len(running)):
            price, idle, bit = (
                multipliers[node, KERNEL_FAMILIES + member],
                not running[member, node],
                1 << member,
            )
            for others in range(bit):
                scratch[0, bit + others], scratch[1, bit + others] = (
                    scratch[0, others] + price,
                    scratch[1, others] + idle,
                )
        best = sets.members[period, 0]
        for rank in range(1, sets.members.shape[1]):
            members = sets.members[period, rank]
            saving = scratch[0, best] - scratch[0, members]
            if saving > 0 or (saving == 0 and scratch[1, members] < scratch[1, best]):
                kinks.variable[count] = coupling.step[node]
                kinks.mw[count] = coupling.wind_mw[node] + sets.reach_mw[period, rank]
                kinks.slope[count], kinks.jump[count] = 0.0, coupling.mass[node] * saving
                upgrades.node[count], upgrades.below[count], upgrades.above[count] = node, members, best
                best, count = members, count + 1
        upgrades.first[node] = best
    return count
