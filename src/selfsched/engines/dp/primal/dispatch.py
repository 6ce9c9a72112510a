"""The best position, outputs and flows for one commitment, as an LP whose duals are multipliers."""

from typing import NamedTuple

import numpy as np

from selfsched.core.arrays import Bools, Floats, Ints
from selfsched.core.tolerances import FEASIBLE_MW
from selfsched.engines.control import Control
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.position_lp import OfferRows
from selfsched.engines.dp.primal.asset_rows import AssetRows
from selfsched.engines.dp.primal.candidate import Decisions
from selfsched.engines.dp.primal.operation import Ranges
from selfsched.engines.dp.relaxation.coupling import DELIVER, EXPORT, NO_IMPORT
from selfsched.engines.dp.relaxation.multipliers import Families, Multipliers
from selfsched.engines.dp.relaxation.risk import nearest_density
from selfsched.engines.lp.builder import Builder, Term, scaled
from selfsched.engines.lp.interior import solve_interior
from selfsched.engines.lp.solve import Optimum, solve_lp
from selfsched.engines.lp.warm import Basis, solve_from

LEAST_INTERIOR_COLUMNS = 3000  # that can move; with fewer, the simplex method is faster


class WarmStart(NamedTuple):
    """Where an earlier LP of the same problem ended, if there was one, and the outcomes that it watched."""

    basis: Basis | None = None
    watched: Ints = np.zeros(0, dtype=np.int64)


class Scope(NamedTuple):
    """What one LP may choose from.

    Attributes
    ----------
    low, high
        The position's box. Where a sale bars imports, the plant may import only if `high` is 0 or less.
    watched
        The outcomes that can be in the CVaR's tail.
    elastic_price
        Per MWh by which a row of the meter is broken, so that the LP is always feasible.
    deviation_mw
        By node, a guess around which price impact is cut into chords, where it cannot be exact.
    start
        If set, the LP is solved whole, from there.
    """

    ranges: Ranges
    low: Floats
    high: Floats
    watched: Ints
    elastic_price: float
    deviation_mw: Floats
    start: WarmStart | None = None


class Dispatched(NamedTuple):
    """The LP's optimum. `lacking` marks where it paid the elastic price, or a deterrent, for want of output.

    `start` is set if the scope had one, and the next LP can begin there.
    """

    objective: float
    decisions: Decisions
    lacking: Bools
    overflowing: Bools
    multipliers: Multipliers
    start: WarmStart | None = None


def best_dispatch(model: Model, scope: Scope, control: Control) -> Dispatched | None:
    """None if the assets' own rows are infeasible within the scope, or time runs out."""
    exact = model.settlement.impact and not model.risky  # the CVaR's rows must be linear
    found = _Program(model, scope, quadratic=True).solve(control) if exact else None
    return found or _Program(model, scope, quadratic=False).solve(control)


class _Program:
    def __init__(self, model: Model, scope: Scope, *, quadratic: bool) -> None:
        self.model, self.scope, self.lp, self.quadratic = model, scope, Builder(), quadratic
        self.share, self.families = 1 - model.tail_weight, Families.of(model)
        self.weight, self.zero = self.share * model.probability, np.zeros(model.size)
        self.rows: dict[int, Ints] = {}  # by family; its multiplier is what tightening the row would cost
        self.lacks: list[Ints] = []
        self._add_position()
        revenue = self.share * model.expected.revenue
        self.assets = AssetRows(self.lp, model, scope.ranges, revenue=revenue, weight=self.weight)
        self.held = self.assets.held.swapaxes(0, 1)
        self._add_farms()
        self.delivered = list(self.assets.net)
        if model.called.any():
            self.delivered.append((self.held, -model.called[:, None]))
        self._add_meter()
        self._add_reserves()
        if model.imbalance is not None:
            self._add_imbalance()
        if model.risky:
            self._add_tail()

    def solve(self, control: Control) -> Dispatched | None:
        model, lp, found = self.model, self.lp, None
        money, (lower, upper) = float(np.median(model.mass)) * model.price_scale, lp.bounds()
        if self.quadratic:
            curvature = np.zeros(lp.width)
            curvature[self.deviation] = model.hours * self.weight * model.settlement.impact
            found = solve_interior(lp, money, curvature, control.remaining)
            return None if found is None else self._read(found)
        start, should_stop = self.scope.start, lambda: control.should_stop
        if start is not None and (warm := solve_from(lp, start.basis, money, control.remaining, should_stop)):
            return self._read(warm[0])._replace(start=WarmStart(warm[1], self.scope.watched))
        if np.count_nonzero((lower < upper)[self.asset_columns]) >= LEAST_INTERIOR_COLUMNS:
            found = solve_interior(lp, money, seconds=control.remaining)
        found = found or solve_lp(lp, money, control.remaining, should_stop, on_tree=True)
        return None if found is None else self._read(found)

    def _add_position(self) -> None:
        model, scope, steps = self.model, self.scope, self.model.first_stage.steps
        limits = scope.low[:steps], scope.high[:steps]
        self.offer_rows = None if model.separates else OfferRows(self.lp, model.problem, limits)
        offer = self.lp.columns(*limits) if self.offer_rows is None else self.offer_rows.offer
        self.position = np.concatenate([offer, self.lp.columns(scope.low[steps:], scope.high[steps:])])
        self.lp.earn([(self.position, self.share * model.expected.gain)])
        self.award, self.first_asset_column = self.position[model.first_stage.step_of_node], self.lp.width

    def _add_farms(self) -> None:
        model, farms = self.model, self.model.farms
        self.asset_columns = slice(self.first_asset_column, self.lp.width)
        always_sold = not (model.risky or model.imbalance) and model.export_mw > model.mw_scale
        columns = []
        for mw, credit, curtailable in zip(farms.mw, farms.credit, farms.curtailable, strict=True):
            least = mw * (always_sold & (model.price + credit >= 0)) if curtailable else mw
            columns.append(self.assets.paid(least, mw, 1.0, -model.hours * credit))
        self.farms = np.array(columns)

    def _elastic(self, sign: float, needed: bool) -> Term:
        model = self.model
        return self.lp.columns(
            self.zero, 4 * model.mw_scale * needed, -self.scope.elastic_price * model.mass
        ), sign

    def _add_meter(self) -> None:
        model, lp, settlement, rows = self.model, self.lp, self.model.settlement, self.rows
        high = self.scope.high[model.first_stage.step_of_node]
        must_deliver = (high > 0) | settlement.imports_while_sold
        lowest = np.where(must_deliver, 0.0, -model.import_mw)
        unmet = self._elastic(1.0, not settlement.imports_while_sold or model.limits_import)
        self.lacks.append(unmet[0])
        given: list[Term] = [*self.delivered, unmet]
        if settlement.may_be_short and not settlement.imports_while_sold:
            rows[NO_IMPORT] = lp.rows(given, lowest)
        if model.short_price > 0:
            rows[DELIVER] = lp.rows([*given, *self._shortfall(), (self.award, -1.0 * must_deliver)], lowest)
        for family in self.families.imports:
            downward = self.held, model.upward[:, None] - 1
            rows[family] = lp.rows([*given, downward], -model.problem.plant.import_limit_mw)
        self.excess = None
        if model.export_mw <= model.mw_scale:
            self.excess, _ = excess = self._elastic(1.0, True)
            upward = self.held, -model.upward[:, None]
            rows[EXPORT] = lp.rows([*scaled(self.delivered, -1.0), upward, excess], -model.export_mw)

    def _shortfall(self) -> list[Term]:
        model, settlement = self.model, self.model.settlement
        if not settlement.may_be_short:
            return []
        penalty = model.hours * settlement.penalty
        # A tight upper bound could take over from the NO_IMPORT row, whose dual would then be lost.
        most = 4 * model.mw_scale + np.abs(model.high).max()
        short = self.lp.columns(self.zero, most, -self.weight * penalty - model.mass * settlement.deterrent)
        self.assets.cost.append((short, penalty))
        if settlement.deterrent:
            self.lacks.append(short)
        return [(short, 1.0)]

    def _add_reserves(self) -> None:
        model, lp = self.model, self.lp
        for product, family in enumerate(self.families.held):
            variable, price = (
                model.first_stage.reserve_of_node[product],
                model.hours * model.reserve_price[product],
            )
            terms: list[Term] = [(self.held[:, product], 1.0), (self.position[variable], -1.0)]
            self.assets.cost.append((self.position[variable], -price))
            if model.problem.position.reserves_fixed:
                lost = self.weight * price + model.mass * model.settlement.reserve_deterrent
                missing = lp.columns(self.zero, 2 * self.scope.high[variable], -lost)
                terms.append((missing, 1.0))
                self.assets.cost.append((missing, price))
                self.lacks.append(missing)
            self.rows[family] = lp.rows(terms, 0.0, 0.0)

    def _add_imbalance(self) -> None:
        model, lp, imbalance = self.model, self.lp, self.model.imbalance
        assert imbalance is not None
        pieces = imbalance.linear if self.quadratic else imbalance.chords(self.scope.deviation_mw)
        slopes = model.hours * pieces.slopes
        self.deviation = lp.columns(pieces.mw[0], pieces.mw[-1])
        parts = lp.columns(0 * slopes, np.diff(pieces.mw, axis=0), -self.weight * slopes)
        lp.rows([(self.deviation, 1.0), (parts, -1.0)], pieces.mw[0], pieces.mw[0])
        self.assets.cost.append((parts, slopes))
        self.assets.fixed_cost += model.hours * pieces.first_cost
        settled: list[Term] = [*self.delivered, (self.award, -1.0), (self.deviation, -1.0)]
        self.rows[self.families.deviation.start] = lp.rows(settled, 0.0, 0.0)

    def _add_tail(self) -> None:
        """CVaR by Rockafellar and Uryasev: each watched outcome pays for its fall below a free threshold."""
        model, lp, watched, outcomes = (
            self.model,
            self.lp,
            self.scope.watched,
            self.model.problem.tree.outcomes,
        )
        net, cost = lp.sum_of(self.assets.net), lp.sum_of(self.assets.cost, self.assets.fixed_cost)
        threshold = lp.columns(np.array([-np.inf]), np.inf, model.tail_weight)
        # Every outcome has its column and its row, so that the basis keeps its size as more are watched.
        probability, nodes, is_watched = (
            outcomes.probability,
            model.paths[watched].T,
            np.zeros(len(model.paths), bool),
        )
        is_watched[watched] = True
        below = lp.columns(
            0 * probability,
            np.where(is_watched, np.inf, 0.0),
            -model.tail_weight * probability / (1 - model.problem.risk.level),
        )[watched]
        price = model.hours * outcomes.real_time_price[watched].T
        spread = model.hours * outcomes.day_ahead_price[watched].T - price
        profit: list[Term] = [(self.award[nodes], spread), (net[nodes], price), (cost[nodes], -1.0)]
        self.tail_rows = lp.empty_rows(len(probability), 0.0)[watched]
        lp.add_to(self.tail_rows, [(below, 1.0), (np.repeat(threshold, len(below)), -1.0), *profit])

    def _read(self, found: Optimum) -> Dispatched:
        model, (values, objective, duals), multipliers = self.model, found, Multipliers.zero(self.model)
        for family, rows in self.rows.items():
            price = -duals[rows] / model.mass
            is_equation = family in self.families.held or family in self.families.deviation
            multipliers.node[:, family] = price if is_equation else np.maximum(price, 0.0)
        if self.families.cycles:
            cycling = [store.limits_cycles for store in model.stores]
            multipliers.node[:, self.families.cycles.start :] = self.assets.cycle_multipliers(duals)[
                cycling
            ].T
        if model.risky:
            density = np.zeros(len(model.paths))
            density[self.scope.watched] = -duals[self.tail_rows] / model.tail_weight
            multipliers.density[:] = nearest_density(model, density / model.problem.tree.outcomes.probability)
        backing = None
        if self.offer_rows is not None:
            _, backing, multipliers.cut[:] = self.offer_rows.read(values, duals)
        return Dispatched(
            objective=objective - float(self.weight @ self.assets.fixed_cost),
            decisions=Decisions(
                values[self.position], values[self.farms], self.assets.operation(values), backing
            ),
            lacking=values[np.array(self.lacks)].sum(axis=0) > FEASIBLE_MW,
            overflowing=(self.zero if self.excess is None else values[self.excess]) > FEASIBLE_MW,
            multipliers=multipliers,
        )
