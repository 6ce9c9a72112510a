"""The money that a schedule makes, recomputed from its set points."""

from dataclasses import dataclass

import numpy as np

from selfsched.core.arrays import Floats
from selfsched.core.audit.history import unit_past
from selfsched.core.audit.rules import TOLERANCE
from selfsched.core.problem import Problem
from selfsched.core.schedule import Schedule


@dataclass(frozen=True, kw_only=True, eq=False)
class Accounts:
    """`profit` is expected, and includes the stores' end value. `objective` adds risk and the deterrent.

    `cost` (net of the production credit), `penalty`, `shortfall_mw` and `starts` have an entry per node.
    `outcome_profit` has one for each of the tree's outcomes.
    """

    profit: float
    objective: float
    worst: float
    best: float
    standard_deviation: float
    cvar: float
    end_value: float
    cost: Floats
    penalty: Floats
    shortfall_mw: Floats
    starts: Floats
    outcome_profit: Floats


def tail_mean(profit: Floats, probability: Floats, level: float) -> float:
    """CVaR as a profit: the mean over the worst 1 - level share of outcomes."""
    order = np.argsort(profit, kind="stable")
    share = np.diff(np.minimum(np.cumsum(probability[order]), 1 - level), prepend=0.0)
    return float(share @ profit[order] / share.sum())


def accounts(problem: Problem, schedule: Schedule) -> Accounts:
    tree, risk, hours = problem.tree, problem.risk, problem.market.period_minutes / 60
    net, sold = schedule.net_mw, schedule.day_ahead_mw
    cost, starts = _costs(problem, schedule)
    shortfall = sold[tree.period] - np.maximum(net, 0.0)
    shortfall[shortfall <= TOLERANCE] = 0.0
    penalty = problem.market.shortfall_penalty * hours * shortfall
    outcomes, nodes = tree.outcomes, tree.outcome_nodes
    left = np.zeros(len(nodes))
    for store, level in zip(problem.plant.stores, schedule.level_mwh, strict=True):
        left += store.end_value * (level[outcomes.leaf] - store.min_mwh)
    revenue = hours * (outcomes.day_ahead_price * sold + outcomes.real_time_price * (net[nodes] - sold))
    profit = (revenue - (cost + penalty)[nodes]).sum(axis=1) + left
    mean = float(outcomes.probability @ profit)
    cvar = tail_mean(profit, outcomes.probability, risk.level)
    deterrent = problem.deterrent * hours * float(tree.probability @ shortfall)
    return Accounts(
        profit=mean,
        objective=(1 - risk.weight) * mean + risk.weight * cvar - deterrent,
        worst=float(profit.min()),
        best=float(profit.max()),
        standard_deviation=float(np.sqrt(outcomes.probability @ (profit - mean) ** 2)),
        cvar=cvar,
        end_value=float(outcomes.probability @ left),
        cost=cost,
        penalty=penalty,
        shortfall_mw=shortfall,
        starts=starts,
        outcome_profit=profit,
    )


def _costs(problem: Problem, schedule: Schedule) -> tuple[Floats, Floats]:
    plant, hours = problem.plant, problem.market.period_minutes / 60
    cost = -plant.production_credit * hours * schedule.renewable_mw
    starts = np.zeros(problem.tree.size)
    for row, unit in enumerate(plant.units):
        on, mw, past = schedule.on[row], schedule.output_mw[row], unit_past(problem, schedule, row)
        hourly = np.interp(mw, *np.transpose(unit.cost_curve))
        if unit.heat_curve:
            fuel_price = problem.conditions.fuel_price[row][problem.tree.period]
            hourly += fuel_price * np.interp(mw, *np.transpose(unit.heat_curve))
        start_cost = np.full(problem.tree.size, float(unit.startup_costs[0][1]))
        for hours_off, dearer in unit.startup_costs[1:]:
            start_cost[past.hours >= hours_off - 1e-9] = dearer
        cost += hours * hourly * on + start_cost * (on & ~past.on) + unit.shutdown_cost * (past.on & ~on)
        starts += on & ~past.on
    for row, store in enumerate(plant.stores):
        cost += hours * store.charge_cost * schedule.charge_mw[row]
        cost += hours * store.discharge_cost * schedule.discharge_mw[row]
    return cost, starts
