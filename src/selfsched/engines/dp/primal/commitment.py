"""Dispatch one commitment by LPs, and keep the best schedule that they give.

An LP over narrow ranges covers only what the DPs have visited, so most nodes drop out of it. Its duals price the
DPs again, whose answers widen the next LP. Where most nodes feel the coupling, one LP covers the full ranges.
So it does in a search that goes on to try many commitments, where each LP can start from the last one's basis.
"""

import numpy as np

from selfsched.core.arrays import Floats
from selfsched.core.tolerances import FEASIBLE_MW
from selfsched.engines.control import Control
from selfsched.engines.dp.model import MOST_NODES_FOR_WIDE_LP
from selfsched.engines.dp.primal.candidate import Candidate, complete, outcome_profit
from selfsched.engines.dp.primal.crossover import crossed
from selfsched.engines.dp.primal.dispatch import Dispatched, Scope, WarmStart, best_dispatch
from selfsched.engines.dp.primal.operation import Operation, Ranges
from selfsched.engines.dp.relaxation.ascent import Ascent
from selfsched.engines.dp.relaxation.lagrangian import Relaxation
from selfsched.engines.dp.relaxation.multipliers import Duals
from selfsched.engines.dp.relaxation.offer.offers import Mixture
from selfsched.engines.dp.relaxation.region import Region
from selfsched.engines.dp.relaxation.risk import near_tail

# About what one costs.
PASSES_PER_LP, PASSES_PER_WARM_LP, PASSES_PER_RISK_LP, PASSES_PER_WIDE_LP = 10, 20, 40, 150
EXPLORING_PASSES = 8
MOST_LPS = 8  # for each commitment
SMALL_TREE_NODES = 300
OFFER_MARGIN = 0.3  # of the plant's size: how far above the dive's offer an LP over narrow ranges may go
ELASTIC_PRICE = 50  # times the price scale
ELASTIC_FACTOR = 30  # by which that price rises where it has not kept a row


class CommitmentLps:
    """Looks for a schedule above the incumbent. It stops once more LPs could add no more than `tolerance`.

    Attributes
    ----------
    best
        The incumbent, or a better schedule.
    proof
        The LP whose duals are most likely to bound the whole problem.
    wide
        Whether each LP covers the full ranges.
    start
        Where the last LP ended, if each is to start from there.
    fixed_mw
        If set, the position stays at this. A commitment is then of use even if only some of its subtrees are better.
    """

    def __init__(
        self,
        relaxation: Relaxation,
        control: Control,
        best: Candidate | None,
        tolerance: float,
        start: WarmStart | None = None,
    ) -> None:
        self.relaxation, self.control, self.best, self.tolerance = relaxation, control, best, tolerance
        model = self.model = relaxation.model
        coupled = model.products or model.imbalance or any(store.limits_cycles for store in model.stores)
        small = model.size <= SMALL_TREE_NODES
        fits = model.size <= MOST_NODES_FOR_WIDE_LP
        always_wide = bool(small or coupled or not model.units) and fits
        self.start = start if fits and not always_wide else None
        self.wide = always_wide or self.start is not None
        if small or not (self.wide or model.risky):
            self._passes_per_lp = PASSES_PER_LP
        elif always_wide:
            self._passes_per_lp = PASSES_PER_WIDE_LP
        else:
            self._passes_per_lp = PASSES_PER_RISK_LP if model.risky else PASSES_PER_WARM_LP
        self.proof: Dispatched | None = None
        self.fixed_mw: Floats | None = None

    @property
    def cutoff(self) -> float:
        """The objective at or below which a commitment is of no use."""
        return -np.inf if self.best is None or self.fixed_mw is not None else self.best.objective

    def dispatch(self, first: Operation, duals: Duals, position_mw: Floats) -> Dispatched | None:
        """Dispatch the modes of an operation, from these duals, which move. Returns the last LP's optimum."""
        model, relaxation = self.model, self.relaxation
        region, duals.mixture = self._region(first, position_mw), Mixture.at(position_mw)
        ascent = Ascent(relaxation, region, duals, self.control)
        if ascent.bound == -np.inf:
            return None
        price = ELASTIC_PRICE * model.price_scale + 2 * (np.abs(model.price).max() + model.deterrent)
        scope = Scope(
            ranges=self._first_ranges(first, ascent),
            low=region.low,
            high=region.high,
            watched=np.flatnonzero(duals.multipliers.density > 0),
            elastic_price=price * (ELASTIC_FACTOR if self.wide else 1),
            deviation_mw=np.zeros(model.size),
        )
        if self.start is not None:
            scope = scope._replace(watched=np.union1d(scope.watched, self.start.watched))
        found, value = None, -np.inf
        for _ in range(MOST_LPS):
            if ascent.bound <= self.cutoff + self.tolerance / 4 or self.control.should_stop:
                break
            relaxation.passes += self._passes_per_lp
            if (latest := best_dispatch(model, scope._replace(start=self.start), self.control)) is None:
                break
            self.start = latest.start or self.start
            last = (-np.inf, -np.inf) if found is None else (found.objective, value)
            found, value, before = latest, self._keep_if_best(latest), ascent.bound
            ascent.evaluate(found.multipliers)
            if model.is_convex and ascent.bound < before:
                self.proof = found
            if (following := self._next_scope(scope, found, value, ascent.bound)) is None:
                break
            moved = np.inf if value == -np.inf else np.abs(np.subtract(last, (found.objective, value))).max()
            if moved <= self.tolerance and not self.wide:  # wider ranges have stopped paying
                break
            scope = following
        return found

    def _region(self, first: Operation, position_mw: Floats) -> Region:
        """The whole problem with the modes of one operation, and sales just where a position has them."""
        model, region = self.model, Region.whole(self.model)
        low, high, low_mode, high_mode, _ = region
        low_mode[model.discrete] = high_mode[model.discrete] = first.mode[model.discrete]
        if self.fixed_mw is not None:
            return region._replace(low=self.fixed_mw, high=self.fixed_mw)
        if not self.wide:
            high = np.clip(position_mw + OFFER_MARGIN * model.mw_scale, low, high)
        if model.import_mw > 0:
            nothing, is_step = np.clip(0.0, low, high), np.arange(len(low)) < model.first_stage.steps
            low = np.where(is_step & (position_mw > 0), nothing, low)
            high = np.where(is_step & (position_mw <= 0), nothing, high)
        return region._replace(low=low, high=high)

    def _first_ranges(self, first: Operation, ascent: Ascent) -> Ranges:
        if self.wide:
            return Ranges.widest(
                self.model, first, relaxed=not any(s.has_least_flow for s in self.model.stores)
            )
        ranges = Ranges.around(self.model, first)
        for _ in range(EXPLORING_PASSES):
            ascent.step()
            ranges = ranges.including(Operation.of(self.relaxation))
        return ranges

    def _next_scope(self, scope: Scope, found: Dispatched, value: float, bound: float) -> Scope | None:
        """After a pass at an LP's duals, which bounds its commitment. `value` is that of the LP's schedule."""
        model, decisions, ranges = self.model, found.decisions, scope.ranges
        if not self.wide:
            ranges = ranges.including(Operation.of(self.relaxation))
        grown = ranges.width > scope.ranges.width
        both = np.minimum(*decisions.operation.set_flows(model)) > FEASIBLE_MW
        charging = decisions.operation.one_way(model).set_flows(model)[0] > 0
        only_charge, only_discharge = (
            both & charging | ~ranges.may_discharge,
            both & ~charging | ~ranges.may_charge,
        )
        scope = scope._replace(ranges=ranges.one_way(only_charge, only_discharge))
        if model.risky:
            watched = np.union1d(
                scope.watched, np.flatnonzero(near_tail(model, outcome_profit(model, decisions)))
            )
            grown = grown or len(watched) > len(scope.watched) or model.settlement.impact > 0
            deviation_mw = decisions.delivered_mw(model) - decisions.award_mw(model)
            scope = scope._replace(watched=watched, deviation_mw=deviation_mw)
        if both.any() and value < found.objective - self.tolerance:
            return scope
        if grown and bound - (found.objective if value == -np.inf else value) > self.tolerance:
            return scope
        if (
            self.wide
            or found.objective <= max(self.cutoff, value) + self.tolerance
            or not found.lacking.any()
        ):
            return None
        return scope._replace(elastic_price=ELASTIC_FACTOR * scope.elastic_price)

    def _keep_if_best(self, found: Dispatched) -> float:
        """Returns the objective of the LP's own schedule, or -inf if it gives none."""
        model, best = self.model, self.best
        own = complete(model, found.decisions)
        if own is not None and (best is None or own.objective > best.objective):
            self.best, self.proof = own, self.proof if model.is_convex else found
        if best is not None and not model.is_convex:
            mixed = crossed(model, best.decisions, found)
            other = None if mixed is None else complete(model, mixed)
            if other is not None and self.best is not None and other.objective > self.best.objective:
                self.best = other
        return -np.inf if own is None else own.objective
