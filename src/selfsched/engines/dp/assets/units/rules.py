"""What a unit's kernels read and write, whichever way they hold the value function."""

from typing import NamedTuple

import numpy as np

from selfsched.core.arrays import Bools, Floats, Ints
from selfsched.engines.dp.assets.bands import PaidBands

FREE, WAS_ON, WAS_OFF = range(3)  # the initial state
RESTING, READY, RUNNING_UP, SPINNING = range(4)  # a node's phase. Ready is off, but free to start
UNLIMITED = -1


class StatusRules(NamedTuple):
    """When a unit may start and stop, and at what cost, in periods.

    Off-state k has been off for k + 1 periods, and the last one for that long or longer. One more off-state,
    the first rest, has lasted since before period 0. A minimum time that is still owed after the last period
    is known when the unit starts or stops, so its end value is part of these costs.
    """

    start_cost: Floats  # by off-state; -IMPOSSIBLE within the minimum down time
    first_start_cost: Floats  # by period, out of the first rest
    start_extra: Floats  # by period, on top of either
    stop_cost: Floats  # by period
    day: Ints  # by period
    min_up: int  # at least the run-up and one period
    initial: int
    ready_from: int  # the first off-state in which the unit is free to start
    first_ready_from: int  # the period from which it is so in its first rest
    most_starts: int  # per day, or UNLIMITED
    first_starts: int  # made on the first day before period 0

    @property
    def layers(self) -> int:
        """How many counts of the day's starts the DP tells apart."""
        return max(self.most_starts, 0) + 1

    def counting_past(self, longest_rest: Ints) -> "StatusRules":
        """The same rules, with enough off-states to tell which rests exceed these limits."""
        binding = int(longest_rest.max(where=longest_rest < len(self.day), initial=0))
        more = binding + 1 - len(self.start_cost)
        return self._replace(start_cost=np.pad(self.start_cost, (0, more), "edge")) if more > 0 else self


class OutputRules(NamedTuple):
    """What a unit can give while it is on. Costs are per period, less the end value in the last one."""

    breakpoints: Floats
    cost: Floats  # by period and breakpoint
    slopes: Floats  # by period and segment
    limit_mw: Floats  # by period
    up_mw: float  # the ramps per period, finite
    down_mw: float
    start_mw: float
    stop_mw: float
    initial_mw: float
    run_up_mw: Floats  # by period since the start
    first_run_up_mw: Floats  # by period: what is left of a run-up that began before period 0
    first_arrives: bool  # whether the initial run has yet to come out of its run-up
    run_up_cost: Floats  # by period: a fixed cost, and one per MW


class ReserveRows(NamedTuple):
    """The limits on what a unit holds, h by product, at a mean output x.

        matrix[0] @ h <= the period's limit - x        matrix[1] @ h <= x - min_mw
        matrix[2:] @ h <= response_mw                  one row for each response time and direction

    A unit that is ready holds `offline` products only, and at most `offline_mw` (by period) in the first row.
    """

    matrix: Floats
    response_mw: Floats
    offline: Floats
    offline_mw: Floats


class UnitInputs(NamedTuple):
    """By node: money per MW, money for being on, the weight of costs, and what the search allows.

    Output lies between `lowest_mw` and `highest_mw`. The latter is negative where the unit may not be on.
    `longest_rest` is for how many of the horizon's periods on end it may have been off, the node's own included.
    """

    price: Floats
    bonus: Floats
    weight: Floats
    lowest_mw: Floats
    highest_mw: Floats
    longest_rest: Ints
    dirty: Bools
    bands: PaidBands


class UnitDecisions(NamedTuple):
    """By node. `switch_cost` is every cost that the cost curve does not give: starts, stops and run-ups."""

    phase: Ints
    output_mw: Floats
    switch_cost: Floats
