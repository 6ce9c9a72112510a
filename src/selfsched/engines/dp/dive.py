"""From multipliers to a schedule: fix the offer, let the commitment settle, and dispatch that commitment."""

import numpy as np

from selfsched.core.arrays import Bools, Floats
from selfsched.engines.control import Control
from selfsched.engines.dp.ascent import Ascent, Duals
from selfsched.engines.dp.candidate import FEASIBLE_MW, Candidate, Operation, complete
from selfsched.engines.dp.dispatch import Dispatch, Ranges, best_dispatch
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.offers import Mixture
from selfsched.engines.dp.relaxation import Region, Relaxation
from selfsched.engines.dp.tuning import T

PASSES_PER_LP = 10  # about what one LP costs


class Dive:
    """Looks for a schedule above `beat`. It stops polishing once that could add no more than `tolerance`."""

    def __init__(self, relaxation: Relaxation, control: Control, beat: float, tolerance: float) -> None:
        self.relaxation, self.model, self.control = relaxation, relaxation.model, control
        self.beat, self.tolerance = beat, tolerance
        self.best: Candidate | None = None
        self.best_dispatch: Dispatch | None = None

    def run(self, region: Region, duals: Duals, offer_mw: Floats) -> None:
        model, region = self.model, region._replace(low=offer_mw, high=offer_mw)
        passes = 0 if model.problem.awards_mw is not None else T["settle"] // 2
        for _ in range(T["repairs"]):
            settling = Ascent(self.relaxation, region, duals, self.control)
            settling.run(passes)
            settling.run(max(passes, 2))
            if settling.bound == -np.inf:
                return
            found = self._dispatch(duals.copy(), offer_mw)
            if found is None or self.control.should_stop or found.objective <= self.beat - self.tolerance:
                return
            if (repaired := _repair(model, region, found)) is None:
                return
            region, passes = repaired, 0

    def _dispatch(self, duals: Duals, offer_mw: Floats) -> Dispatch | None:
        """Dispatch the last pass's commitment. Each LP's duals price the DPs, whose answers widen the next LP."""
        model, relaxation, first = self.model, self.relaxation, Operation.of(self.relaxation)
        low, high = model.offer_box()
        high = np.minimum(high, offer_mw + T["margin"] * model.mw_scale)
        if model.problem.most_import_mw > 0:
            high = np.where(offer_mw > 0, high, 0.0)
        duals.mixture = Mixture.at(offer_mw)
        ascent = Ascent(relaxation, Region(low, high, first.on, ~first.on), duals, self.control)
        if ascent.bound == -np.inf:
            return None
        ranges = Ranges(first, first)
        for _ in range(T["explore"]):
            ascent.step()
            ranges = ranges.including(Operation.of(relaxation))
        elastic_price = T["el"] * model.price_scale + 2 * (np.abs(model.price).max() + model.problem.deterrent)
        only_charge, only_discharge = np.zeros((2, len(model.stores), model.size), dtype=bool)
        found = None
        for round_ in range(2 * T["rounds"]):
            if ascent.bound <= self.beat + self.tolerance / 4:
                break
            allowed = ranges.one_way(only_charge, only_discharge)
            latest = best_dispatch(model, allowed, (low, high), elastic_price, max(self.control.remaining, 0.01))
            relaxation.passes += PASSES_PER_LP
            if latest is None:
                break
            found = latest
            self._offer(found)
            if T["verbose"] > 1: print("   lp", found.objective, ascent.bound, self.beat, (found.unmet_mw > 1e-6).sum(), (ranges.low.output_mw < ranges.high.output_mw).sum(), (ranges.low.energy < ranges.high.energy).sum())
            both = np.minimum(found.operation.charge_mw, found.operation.discharge_mw) > FEASIBLE_MW
            charging = found.operation.one_way(model).charge_mw > 0
            only_charge |= both & charging
            only_discharge |= both & ~charging
            ascent.evaluate(found.multipliers, found.stress)
            wider = ranges.including(Operation.of(relaxation))
            settled = ascent.bound - found.objective <= self.tolerance or wider.width <= ranges.width
            finished = settled or round_ + 1 >= T["rounds"]
            if self.control.should_stop or (finished and not both.any() and found.objective <= self.beat + self.tolerance):
                break
            if wider.width <= ranges.width and not both.any():
                if (found.unmet_mw[first.on.all(axis=0)] <= FEASIBLE_MW).all():
                    break
                elastic_price *= 30
            ranges = wider
        return found

    def _offer(self, found: Dispatch) -> None:
        candidate = complete(self.model, found.operation, found.offer_mw, found.wind_mw)
        if candidate is not None and candidate.objective > self.beat:
            self.best, self.best_dispatch, self.beat = candidate, found, candidate.objective


def _repair(model: Model, region: Region, found: Dispatch) -> Region | None:
    """Run an idle unit where the dispatch fell short, and stop one where it overflowed the export limit."""
    on, may_run, may_rest = found.operation.on, region.may_run.copy(), region.may_rest.copy()
    _force_first(may_rest, ~on & may_run & (found.unmet_mw > FEASIBLE_MW))
    _force_first(may_run, on & may_rest & (found.excess_mw > FEASIBLE_MW))
    if (may_run == region.may_run).all() and (may_rest == region.may_rest).all():
        return None
    return region._replace(may_run=may_run, may_rest=may_rest)


def _force_first(allowed: Bools, wanted: Bools) -> None:
    allowed &= ~(wanted & (wanted.cumsum(axis=0) == 1))
