"""Every rule that a schedule must obey."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from selfsched.core.arrays import Floats
from selfsched.core.audit.history import unit_past
from selfsched.core.problem import Problem
from selfsched.core.schedule import Schedule

TOLERANCE = 1e-5  # MW, MWh or hours

Excesses = Iterator[tuple[str, Floats]]


class Violation(NamedTuple):
    """A broken rule at its worst node."""

    rule: str
    node: int
    excess: float

    def __str__(self) -> str:
        return f"{self.rule} is broken by {self.excess:.6g} at node {self.node}"


def violations(problem: Problem, schedule: Schedule) -> list[Violation]:
    if not _has_shape(problem, schedule):
        return [Violation("one finite value per asset and node", 0, np.inf)]
    checks = [*_market(problem, schedule)]
    for row, unit in enumerate(problem.plant.units):
        checks += [(f"{unit.label}: {rule}", excess) for rule, excess in _unit(problem, schedule, row)]
    for row, store in enumerate(problem.plant.stores):
        checks += [(f"{store.label}: {rule}", excess) for rule, excess in _store(problem, schedule, row)]
    return [
        Violation(rule, int(excess.argmax()), float(excess.max()))
        for rule, excess in checks
        if excess.max() > TOLERANCE
    ]


def _has_shape(problem: Problem, schedule: Schedule) -> bool:
    nodes, units, stores = problem.tree.size, len(problem.plant.units), len(problem.plant.stores)
    expected = (
        (schedule.day_ahead_mw, (problem.tree.periods,)),
        (schedule.renewable_mw, (nodes,)),
        (schedule.on, (units, nodes)),
        (schedule.output_mw, (units, nodes)),
        (schedule.charge_mw, (stores, nodes)),
        (schedule.discharge_mw, (stores, nodes)),
        (schedule.level_mwh, (stores, nodes)),
    )
    return schedule.on.dtype == bool and all(
        a.shape == shape and np.isfinite(a).all() for a, shape in expected
    )


def _unit(problem: Problem, schedule: Schedule, row: int) -> Excesses:
    unit, period, conditions = problem.plant.units[row], problem.tree.period, problem.conditions
    hours = problem.market.period_minutes / 60
    on, mw, past = schedule.on[row], schedule.output_mw[row], unit_past(problem, schedule, row)
    starts, stops, runs = on & ~past.on, ~on & past.on, on & past.on
    yield "no output while off", np.where(on, 0.0, np.abs(mw))
    yield "min_mw", np.where(on, unit.min_mw - mw, 0.0)
    yield "max_mw", mw - unit.max_mw
    yield "derate", mw - conditions.max_mw[row][period]
    yield "outage", 1.0 * (on & ~conditions.available[row][period])
    yield "must-run", 1.0 * (~on & conditions.must_run[row][period])
    yield "ramp up", np.where(runs, mw - past.mw - unit.ramp_up_mw_per_h * hours, 0.0)
    yield "ramp down", np.where(runs, past.mw - mw - unit.ramp_down_mw_per_h * hours, 0.0)
    yield "startup_ramp_mw", np.where(starts, mw - unit.startup_ramp_mw, 0.0)
    yield "shutdown_ramp_mw", np.where(stops, past.mw - unit.shutdown_ramp_mw, 0.0)
    yield "min_up_h", np.where(stops, unit.min_up_h - past.hours, 0.0)
    yield "min_down_h", np.where(starts, unit.min_down_h - past.hours, 0.0)
    if problem.commitment is not None:
        yield "the fixed commitment", 1.0 * (on != problem.commitment[row][period])
    if problem.shared_commitment:
        yield "one status per period", 1.0 * (on != (np.bincount(period, on) > 0)[period])


def _store(problem: Problem, schedule: Schedule, row: int) -> Excesses:
    store, tree, hours = problem.plant.stores[row], problem.tree, problem.market.period_minutes / 60
    charge, discharge, level = schedule.charge_mw[row], schedule.discharge_mw[row], schedule.level_mwh[row]
    before = np.where(tree.parent < 0, problem.state.levels_mwh[row], level[tree.parent])
    left = store.min_mwh + (before - store.min_mwh) * (1 - store.standing_loss_per_h) ** hours
    gained = hours * (charge * store.charge_efficiency - discharge / store.discharge_efficiency)
    yield "no negative flow", -np.minimum(charge, discharge)
    yield "charge_mw", charge - store.charge_mw
    yield "discharge_mw", discharge - store.discharge_mw
    yield "not charging and discharging at once", np.minimum(charge, discharge)
    yield "energy balance", np.abs(left + gained - level)
    yield "energy_mwh", level - store.energy_mwh
    yield "min_mwh", store.min_mwh - level
    yield "end_mwh", np.where(tree.period == tree.periods - 1, store.end_mwh - level, 0.0)


def _market(problem: Problem, schedule: Schedule) -> Excesses:
    plant, tree, net = problem.plant, problem.tree, schedule.net_mw
    sold = schedule.day_ahead_mw[tree.period]
    yield (
        "available renewable output",
        np.maximum(schedule.renewable_mw - tree.renewable_mw, -schedule.renewable_mw),
    )
    if not plant.curtailable:
        yield "no curtailment", tree.renewable_mw - schedule.renewable_mw
    yield "export_limit_mw", net - plant.export_limit_mw
    yield "import_limit_mw", -net - plant.import_limit_mw
    yield "no import while sold day-ahead", np.minimum(sold, -net)
    yield "no negative offer", -sold
    if problem.awards_mw is not None:
        yield "the day-ahead award", np.abs(sold - problem.awards_mw[tree.period])
        return
    hour_start = tree.period - tree.period % (60 // problem.market.period_minutes)
    yield "one offer per hour", np.abs(sold - schedule.day_ahead_mw[hour_start])
    if problem.market.buy_back:
        yield "an offer within installed capacity", sold - problem.offer_cap_mw
    else:
        yield "delivery of the offer", sold - np.maximum(net, 0.0)
