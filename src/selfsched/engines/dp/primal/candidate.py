"""A schedule in the engine's node order, how a pass or an LP is completed to one, and what it is worth."""

from typing import NamedTuple

import numpy as np

from selfsched.core.arrays import Floats
from selfsched.core.schedule import Backing, Schedule
from selfsched.core.tolerances import FEASIBLE_MW
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.primal.operation import Operation
from selfsched.engines.dp.relaxation.risk import worst_case


class Decisions(NamedTuple):
    """Every decision, feasible or not. `farm_mw` is in the model's order of farms. No `backing` means idle stores."""

    position_mw: Floats
    farm_mw: Floats
    operation: Operation
    backing: Backing | None = None

    @property
    def net_mw(self) -> Floats:
        return self.operation.net_mw + self.farm_mw.sum(axis=0)

    @property
    def held_mw(self) -> Floats:
        """By product and node."""
        return self.operation.held_mw.sum(axis=1)

    def delivered_mw(self, model: Model) -> Floats:
        """Net output without the reserve that is called."""
        return self.net_mw - model.called @ self.held_mw if model.products else self.net_mw

    def award_mw(self, model: Model) -> Floats:
        return self.position_mw[model.first_stage.step_of_node]

    def shortfall_mw(self, model: Model) -> Floats:
        short = model.settlement.shortfall_mw(self.award_mw(model), self.delivered_mw(model))
        return np.where(short > FEASIBLE_MW, short, 0.0)

    def missing_mw(self, model: Model) -> Floats:
        """By product and node, what is sold and not held."""
        missing = self.position_mw[model.first_stage.reserve_of_node] - self.held_mw
        return np.where(missing > FEASIBLE_MW, missing, 0.0)


class Candidate(NamedTuple):
    """Decisions that obey every rule, and their objective."""

    objective: float
    decisions: Decisions

    def schedule(self, model: Model) -> Schedule:
        """In the tree's own order."""
        problem, (position_mw, farm_mw, operation, backing), at = model.problem, self.decisions, model.place
        position, offer_mw = problem.position, position_mw[: model.first_stage.steps]
        minimum = np.array([store.min_mwh for store in problem.plant.stores], dtype=float)
        if position.physical is not None:
            idle = np.zeros((len(model.stores), len(position.path_of_root), problem.tree.periods))
            backing = backing or model.backing or Backing(idle, idle)
        reserves = {}
        if model.products:
            reserves = {
                "reserve_mw": model.first_stage.reserve_mw(position_mw),
                "held_mw": operation.held_mw[..., at],
            }
        return Schedule(
            day_ahead_mw=position.expected_mw(offer_mw),
            curves=position.curves(offer_mw),
            renewable_mw=farm_mw.sum(axis=0)[at],
            farm_mw=farm_mw[np.argsort(model.farms.row)][:, at] if problem.plant.farms else None,
            on=operation.on[:, at],
            output_mw=operation.output_mw[:, at],
            charge_mw=operation.charge_mw[:, at],
            discharge_mw=operation.discharge_mw[:, at],
            level_mwh=operation.energy[:, at] + minimum[:, None],
            backing=backing,
            **reserves,
        )


def node_cost(model: Model, decisions: Decisions) -> Floats:
    """By node, all that counts in the profit but the energy traded at the day-ahead and real-time prices."""
    hourly = -model.farms.credit @ decisions.farm_mw
    if model.settlement.may_be_short and model.settlement.penalty:
        hourly += model.settlement.penalty * decisions.shortfall_mw(model)
    if model.imbalance is not None:
        hourly += model.imbalance.cost(decisions.delivered_mw(model) - decisions.award_mw(model))
    if model.products:
        sold = decisions.position_mw[model.first_stage.reserve_of_node]
        paid = decisions.held_mw if model.problem.position.reserves_fixed else sold
        hourly -= (model.reserve_price * paid).sum(axis=0)
    return decisions.operation.cost(model) + model.hours * hourly


def outcome_profit(model: Model, decisions: Decisions) -> Floats:
    """By outcome, for a problem with risk aversion. It includes the end state's value."""
    return model.outcomes.profit(node_cost(model, decisions), decisions.net_mw, decisions.award_mw(model))


def objective(model: Model, decisions: Decisions) -> float:
    """What the problem maximises."""
    steps, settlement, weights = slice(model.first_stage.steps), model.settlement, model.expected
    if model.risky:
        profit = outcome_profit(model, decisions)
        value = worst_case(model, profit) @ profit
    else:
        value = weights.gain[steps] @ decisions.position_mw[steps] + weights.revenue @ decisions.net_mw
        value -= weights.weight @ node_cost(model, decisions)
    if settlement.deterrent:
        value -= settlement.deterrent * (model.mass @ decisions.shortfall_mw(model))
    if settlement.reserve_deterrent:
        value -= settlement.reserve_deterrent * (model.mass @ decisions.missing_mw(model).sum(axis=0))
    return float(value)


def complete(model: Model, draft: Decisions, *, choose_farms: bool = False) -> Candidate | None:
    """Cut the position to what is delivered and held, and the farms to the export limit. None if a rule is broken.

    The draft must obey each unit's own rules. With `choose_farms` its farms' output is replaced by a simple rule's.
    """
    decisions = _with_reserve_matched(model, draft._replace(operation=draft.operation.one_way(model)))
    if decisions is None or not decisions.operation.obeys_store_limits(model):
        return None
    decisions = decisions._replace(farm_mw=_farm_output(model, decisions, choose_farms))
    stage, settlement, delivered = model.first_stage, model.settlement, decisions.delivered_mw(model)
    position_mw, lowest = (
        decisions.position_mw.copy(),
        np.full(model.size, -model.problem.plant.import_limit_mw),
    )
    if not settlement.imports_while_sold:
        may_sell = np.where(delivered < -FEASIBLE_MW, 0.0, np.inf)
        np.minimum.at(
            position_mw, stage.step_of_node, may_sell if settlement.may_be_short else np.maximum(delivered, 0)
        )
    position_mw = stage.cut_to_rise(position_mw)
    highest, held = np.full(model.size, model.export_mw), decisions.held_mw
    if model.products:
        lowest, highest = lowest + (1 - model.upward) @ held, highest - model.upward @ held
    broken = (delivered < lowest - FEASIBLE_MW).any() or (delivered > highest + FEASIBLE_MW).any()
    if broken or (position_mw < stage.low - FEASIBLE_MW).any():
        return None
    decisions = decisions._replace(position_mw=np.maximum(position_mw, stage.low))
    return Candidate(objective(model, decisions), decisions)


def _with_reserve_matched(model: Model, decisions: Decisions) -> Decisions | None:
    """Sell no more than is held everywhere, and hold no more than is sold. None if that changes what is called."""
    if not model.products:
        return decisions
    variable, held, position_mw = (
        model.first_stage.reserve_of_node,
        decisions.held_mw,
        decisions.position_mw.copy(),
    )
    if not model.problem.position.reserves_fixed:
        np.minimum.at(position_mw, variable.ravel(), held.ravel())
    surplus = np.maximum(held - position_mw[variable], 0.0)
    if (np.abs(model.called) @ surplus > FEASIBLE_MW).any():
        return None
    kept = 1 - np.divide(surplus, held, out=np.zeros_like(held), where=surplus > 0)
    operation = decisions.operation._replace(held_mw=decisions.operation.held_mw * kept[:, None])
    return decisions._replace(position_mw=position_mw, operation=operation)


def _farm_output(model: Model, decisions: Decisions, choose: bool) -> Floats:
    """Within the export limit. When chosen: all of it where it pays, elsewhere what the award or the meter needs."""
    farms, held, sold = model.farms, decisions.held_mw, decisions.award_mw(model)
    if not farms.curtailable.any():
        return farms.mw
    output = farms.mw * ~farms.curtailable[:, None]
    given = decisions._replace(farm_mw=output).delivered_mw(model)
    least = (1 - model.upward) @ held - model.problem.plant.import_limit_mw
    if not model.settlement.imports_while_sold:
        least = np.where(sold > 0, np.maximum(least, 0.0), least)
    owed = sold if model.settlement.imports_while_sold else np.where(sold > 0, sold, -np.inf)
    for farm in np.flatnonzero(farms.curtailable):
        wanted, margin = decisions.farm_mw[farm], model.price + farms.credit[farm]
        if choose:
            needed = np.maximum(least, np.where(margin + model.short_price > 0, owed, -np.inf)) - given
            wanted = np.where(margin >= 0, farms.mw[farm], np.minimum(needed, farms.mw[farm]))
        output[farm] = np.maximum(np.minimum(wanted, model.export_mw - model.upward @ held - given), 0.0)
        given = given + output[farm]
    return output
