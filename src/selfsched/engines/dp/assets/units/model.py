"""Translate a thermal unit into periods and arrays for its DP."""

import math
from typing import NamedTuple

import numpy as np

from selfsched.core.arrays import Bools, Floats, Ints
from selfsched.core.assets.thermal import Thermal
from selfsched.core.end_value import UnitEndValue
from selfsched.core.problem import Problem
from selfsched.core.tolerances import NOISE_H, NOISE_MW
from selfsched.engines.dp.assets.bands import MOST_BANDS
from selfsched.engines.dp.assets.holding import Products
from selfsched.engines.dp.assets.nodes import Nodes
from selfsched.engines.dp.assets.piecewise.segments import most_segments
from selfsched.engines.dp.assets.units.grid import GridRules, grid_rules
from selfsched.engines.dp.assets.units.rules import (
    FREE,
    SPINNING,
    UNLIMITED,
    WAS_OFF,
    WAS_ON,
    OutputRules,
    ReserveRows,
    StatusRules,
)
from selfsched.engines.dp.impossible import IMPOSSIBLE

MAX_GRID_CELLS = 300_000_000  # of 8 bytes, for the whole plant
# Functions within a minimum up time that are remembered between passes: how many in a plant, and how long each is.
MOST_HELD_FUNCTIONS, USUAL_HELD_SEGMENTS = 700_000, 32


class UnitModel(NamedTuple):
    """A unit on one tree.

    Attributes
    ----------
    grid
        The outputs that hold an optimum, where they are few enough to be the faster way.
    piece_ends
        The outputs that cut the cost curve into convex pieces. Mode 0 is off, and mode k the kth piece.
    shared
        Whether all scenarios share one commitment.
    owed_cost
        The end value's charge for a minimum time that the initial state owes beyond the last period.
    may_run, may_rest, reach_mw
        By period. `reach_mw` is the most that it can produce.
    most_segments, held_slots
        Off the grid: the room for one value function, and for how many runs within their minimum up time each node
        remembers one.
    """

    unit: Thermal
    status: StatusRules
    output: OutputRules
    products: Products
    reserve_rows: ReserveRows
    grid: GridRules | None
    piece_ends: Floats
    shared: bool
    owed_cost: float
    may_run: Bools
    may_rest: Bools
    reach_mw: Floats
    most_segments: int
    held_slots: int

    @property
    def modes(self) -> int:
        return len(self.piece_ends)

    @property
    def least_mw(self) -> float:
        """The least output while it is on."""
        return float(min((self.unit.min_mw, *self.unit.run_up_mw)))

    @property
    def segments_per_node(self) -> int:
        """What its tables hold off the grid, with held functions of the usual length and all others full."""
        own = self.most_segments if self.products.any else len(self.output.breakpoints) + 2 * MOST_BANDS
        return own + self.most_segments * self.status.layers + USUAL_HELD_SEGMENTS * self.held_slots

    def running_cost(self, period: Ints, output_mw: Floats) -> Floats:
        """The cost curve of each of these periods at each of these outputs, of which none is below min_mw."""
        corners, slopes = self.output.breakpoints, self.output.slopes
        if len(corners) == 1:
            return self.output.cost[period, 0]
        segment = np.searchsorted(corners[1:-1], output_mw)
        return self.output.cost[period, segment] + slopes[period, segment] * (output_mw - corners[segment])

    def output_range(self, nodes: Nodes, phase: Ints, mode: Ints) -> tuple[Floats, Floats]:
        """By node, the limits on a spinning unit's output that a commitment sets, ramps between nodes apart."""
        rules, is_root, spinning = self.output, nodes.parent < 0, phase == SPINNING
        low = self.piece_ends[np.maximum(mode - 1, 0)]
        high = np.minimum(self.piece_ends[mode], rules.limit_mw[nodes.period])
        first_arrives = self.status.initial == WAS_OFF or rules.first_arrives
        arrives = np.where(is_root, first_arrives, ~spinning[nodes.parent])
        high[arrives] = np.minimum(high[arrives], rules.start_mw)
        last = nodes.parent[~is_root & ~spinning]
        high[last] = np.minimum(high[last], rules.stop_mw)
        if self.status.initial == WAS_ON and not first_arrives:
            low[is_root] = np.maximum(low[is_root], rules.initial_mw - rules.down_mw)
            high[is_root] = np.minimum(high[is_root], rules.initial_mw + rules.up_mw)
        return low, high


def unit_model(problem: Problem, row: int, nodes: Nodes) -> UnitModel:
    """The model of the plant's unit in this row."""
    unit, products = problem.plant.units[row], Products.of(problem, row)
    end = UnitEndValue() if problem.end_value is None else problem.end_value.units[row]
    output = _output_rules(problem, row, end)
    status = _status_rules(problem, row, end, len(output.run_up_mw))
    shared = problem.shared_commitment and problem.commitment is None and len(nodes.parent) > len(status.day)
    plain = not (products.any or unit.run_up_mw) and status.most_starts == UNLIMITED
    assets, size = len(problem.plant.units + problem.plant.stores), len(nodes.parent)
    grid = grid_rules(status, output, nodes, shared) if plain else None
    grid = None if grid is None or grid.cells * assets > MAX_GRID_CELLS else grid
    most = max(most_segments(size * (1 + status.layers), assets), len(output.breakpoints) + 2 * MOST_BANDS)
    may_run, may_rest = _allowed_statuses(problem, row, output)
    falls = np.diff(output.slopes) < -1e-8 * np.abs(output.slopes[:, :-1]) - 1e-10
    return UnitModel(
        unit=unit,
        status=status,
        output=output,
        products=products,
        reserve_rows=_reserve_rows(problem, row, products),
        grid=grid,
        piece_ends=np.array([unit.min_mw, *output.breakpoints[1:-1][falls.any(axis=0)], unit.max_mw], float),
        shared=shared,
        owed_cost=_owed_cost(problem, row, end),
        may_run=may_run,
        may_rest=may_rest,
        reach_mw=_reach(status, output, may_run),
        most_segments=most,
        held_slots=1 if shared else max(min(status.min_up - 1, MOST_HELD_FUNCTIONS // (size * assets)), 1),
    )


def _output_rules(problem: Problem, row: int, end: UnitEndValue) -> OutputRules:
    unit, state, hours = problem.plant.units[row], problem.state.units[row], problem.market.period_hours
    breakpoints, cost = problem.cost_curves(row)
    cost = cost * hours
    run_up_cost = np.column_stack([np.zeros(len(cost)), cost[:, 0] / (unit.min_mw or 1.0)])
    cost[-1] -= end.on + end.per_mw * breakpoints
    run_up_cost[-1] -= end.on, end.per_mw
    hours_on = state.hours if state is not None and state.on else math.inf
    initial_mw = min(max(0.0 if state is None else state.mw, unit.min_mw), unit.max_mw)

    def run_up(hours_before: float) -> Floats:
        ages = hours_before + NOISE_H + hours * np.arange(problem.market.periods_in(len(unit.run_up_mw)) + 1)
        return np.array(unit.run_up_mw, dtype=float)[ages[ages < len(unit.run_up_mw)].astype(int)]

    def output_cap(mw: float) -> float:
        """A cap that rounding left below min_mw still allows min_mw."""
        return float(max(min(mw, unit.max_mw), unit.min_mw) if mw >= unit.min_mw - NOISE_MW else mw)

    return OutputRules(
        breakpoints=np.ascontiguousarray(breakpoints),
        cost=cost,
        slopes=np.diff(cost) / np.diff(breakpoints),
        limit_mw=np.array([output_cap(mw) for mw in problem.conditions.max_mw[row].tolist()]),
        up_mw=float(min(unit.ramp_up_mw_per_h * hours, unit.max_mw)),
        down_mw=float(min(unit.ramp_down_mw_per_h * hours, unit.max_mw)),
        start_mw=output_cap(unit.startup_ramp_mw),
        stop_mw=output_cap(unit.shutdown_ramp_mw),
        initial_mw=float(initial_mw),
        run_up_mw=run_up(0.0),
        first_run_up_mw=run_up(hours_on),
        first_arrives=bool(unit.run_up_mw) and hours_on + NOISE_H - hours < len(unit.run_up_mw),
        run_up_cost=run_up_cost,
    )


def _status_rules(problem: Problem, row: int, end: UnitEndValue, run_up_periods: int) -> StatusRules:
    unit, state, market = problem.plant.units[row], problem.state.units[row], problem.market
    periods, hours = problem.tree.periods, market.period_hours
    hours_off = state.hours if state is not None and not state.on else math.inf
    hours_left = hours * (periods - np.arange(periods))
    min_up = max(market.periods_in(unit.min_up_h), run_up_periods + 1)
    min_down = market.periods_in(unit.min_down_h)
    cooling = [market.periods_in(after) for after, _ in unit.startup_costs]
    longest = max(1, min_down + unit.fast_start, *(rest for rest in cooling if rest < periods))
    rested = np.arange(1, min(longest, periods) + 1)
    starts_today = 0 if state is None else state.starts_today
    # A limit that the minimum times keep out of reach needs no count. Offline reserve needs one start to spare.
    possible = (
        starts_today + 1 + (np.bincount(problem.conditions.day).max() - 1) // (min_up + max(min_down, 1))
    )
    most = unit.max_starts_per_day
    most_starts = UNLIMITED if most is None or most >= possible + unit.fast_start else int(most)
    return StatusRules(
        start_cost=np.where(rested < min_down, -IMPOSSIBLE, _start_costs(unit, rested * hours)),
        first_start_cost=_start_costs(unit, hours_off + np.arange(periods) * hours),
        start_extra=problem.startup_fuel_cost(row)
        - end.per_hour_owed_on * np.maximum(unit.min_up_h - hours_left, 0.0),
        stop_cost=unit.shutdown_cost - end.per_hour_owed_off * np.maximum(unit.min_down_h - hours_left, 0.0),
        day=np.ascontiguousarray(problem.conditions.day, dtype=np.int64),
        min_up=min_up,
        initial=FREE if state is None else WAS_ON if state.on else WAS_OFF,
        ready_from=min_down,
        first_ready_from=market.periods_in(unit.min_down_h - hours_off),
        most_starts=most_starts,
        first_starts=int(max(min(starts_today, most_starts), 0)),
    )


def _start_costs(unit: Thermal, hours_off: np.ndarray) -> Floats:
    thresholds, costs = np.array(unit.startup_costs, dtype=float).T
    return costs[np.maximum(np.searchsorted(thresholds, hours_off + NOISE_H, side="right") - 1, 0)]


def _owed_cost(problem: Problem, row: int, end: UnitEndValue) -> float:
    unit, state = problem.plant.units[row], problem.state.units[row]
    if state is None:
        return 0.0
    least, value = (
        (unit.min_up_h, end.per_hour_owed_on) if state.on else (unit.min_down_h, end.per_hour_owed_off)
    )
    return -value * max(least - state.hours - problem.tree.periods * problem.market.period_hours, 0.0)


def _allowed_statuses(problem: Problem, row: int, output: OutputRules) -> tuple[Bools, Bools]:
    unit, state = problem.plant.units[row], problem.state.units[row]
    may_run, may_rest = problem.conditions.available[row].copy(), ~problem.conditions.must_run[row]
    if state is not None and state.on:
        may_rest[: problem.market.periods_in(unit.min_up_h - state.hours)] = False
        may_rest[: len(output.first_run_up_mw) + output.first_arrives] = False
    elif state is not None:
        may_run[: problem.market.periods_in(unit.min_down_h - state.hours)] = False
    if problem.commitment is not None:
        may_run &= problem.commitment[row]
        may_rest &= ~problem.commitment[row]
    return may_run, may_rest


def _reach(status: StatusRules, output: OutputRules, may_run: Bools) -> Floats:
    """The better of going on with a run and of arriving from a start that was allowed early enough."""
    run_up, first_run_up = output.run_up_mw.tolist(), output.first_run_up_mw.tolist()
    going_on = status.initial == WAS_ON and not output.first_arrives
    most = math.inf if status.initial == FREE else output.initial_mw if going_on else -math.inf
    reach, allowed_for = [], 0
    for period, (allowed, limit) in enumerate(zip(may_run.tolist(), output.limit_mw.tolist(), strict=True)):
        allowed_for = (allowed_for + 1) * allowed
        arrives = allowed_for > len(run_up) or (output.first_arrives and period == len(first_run_up))
        most = min(max(most + output.up_mw, output.start_mw if arrives else -math.inf), limit)
        most = most if allowed else -math.inf
        reach.append(max(most, 0.0, *run_up[:allowed_for], *first_run_up[period : period + 1]))
    return np.array(reach)


def _reserve_rows(problem: Problem, row: int, products: Products) -> ReserveRows:
    unit, reserves, called = problem.plant.units[row], problem.market.reserves, products.share
    rows = [
        products.up * (1 - called) + products.down * called,
        products.up * called + products.down * (1 - called),
    ]
    minutes, response_mw = np.array([reserve.response_minutes for reserve in reserves], dtype=float), []
    for direction, ramp in ((products.up, unit.ramp_up_mw_per_h), (products.down, unit.ramp_down_mw_per_h)):
        for response in np.unique(minutes[(direction > 0) & np.isfinite(minutes) & math.isfinite(ramp)]):
            rows.append(direction * (minutes <= response))
            response_mw.append(ramp * response / 60)
    can_start = unit.fast_start and unit.startup_ramp_mw >= unit.min_mw
    limit = np.minimum(problem.conditions.max_mw[row], unit.startup_ramp_mw)
    return ReserveRows(
        matrix=np.array(rows),
        response_mw=np.array(response_mw, dtype=float),
        offline=np.array([reserve.offline for reserve in reserves], dtype=float),
        offline_mw=limit * problem.conditions.available[row] * can_start,
    )
