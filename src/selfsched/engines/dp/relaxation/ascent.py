"""Lower the bound by a primal-dual subgradient iteration.

A distribution of the position drifts toward where the relaxation values it most, and each multiplier moves along
its row's violation under that distribution.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from selfsched.core.arrays import Floats
from selfsched.engines.control import Control
from selfsched.engines.dp.impossible import POSSIBLE
from selfsched.engines.dp.primal.candidate import Decisions, outcome_profit
from selfsched.engines.dp.primal.operation import Operation
from selfsched.engines.dp.relaxation import coupling_kernels
from selfsched.engines.dp.relaxation.bands.separation import violated_bands
from selfsched.engines.dp.relaxation.density_steps import DensitySteps
from selfsched.engines.dp.relaxation.lagrangian import Relaxation
from selfsched.engines.dp.relaxation.market_rows import PassResult
from selfsched.engines.dp.relaxation.multipliers import Duals, Multipliers
from selfsched.engines.dp.relaxation.offer.offers import Mixture
from selfsched.engines.dp.relaxation.region import Region
from selfsched.engines.dp.relaxation.steps import (
    HALVING_AGE,
    drift_rates,
    node_steps,
    pace_at,
)

AVERAGED_PASSES = 14
MOST_AGEING = 450
# As a share of its probability. A node that weighs less keeps the multipliers of this weight.
LEAST_WEIGHT = 0.5
DROPPED_SHARE = 0.003  # of the money in all bands: the cheapest ones slow each pass more than they help


class Averages(NamedTuple):
    """Of a run of passes: the lowest bound so far, the mean position and multipliers, and each pass's modes.

    `modes` is by pass, asset and node. `profits` is by pass and outcome, of which there are none without risk aversion.
    `records` has whatever else was asked for, by pass.
    """

    bound: float
    mixture: Mixture
    multipliers: Multipliers
    modes: np.ndarray
    profits: Floats
    records: list[Any]


class Ascent:
    """Moves `duals` in place. It owns the relaxation until another ascent enters it.

    Attributes
    ----------
    bound
        The lowest that was proven for the region, or -inf if it is empty.
    estimate
        The last pass's, which proves nothing.
    """

    def __init__(self, relaxation: Relaxation, region: Region, duals: Duals, control: Control) -> None:
        self.relaxation, self.duals, self.control = relaxation, duals, control
        model = self.model = relaxation.model
        self.bound = np.inf if relaxation.enter(region, duals.mixture, duals.bands) else -np.inf
        self._drift = drift_rates(model, relaxation.offers.width_mw)
        self._steps = node_steps(model, relaxation.families, duals.history)
        self.estimate = np.inf
        self._density_steps: DensitySteps | None = None
        self._profit = np.zeros(len(duals.multipliers.density))  # the last pass's, by outcome

    def evaluate(self, multipliers: Multipliers) -> None:
        """One pass at these multipliers, keeping the bound if it is the lowest yet."""
        if self.bound == -np.inf:
            return
        self.estimate = self.relaxation.estimate(multipliers)
        if self.estimate < self.bound:
            bound = self.relaxation.bound()
            self.bound = min(self.bound, bound) if bound > POSSIBLE else -np.inf

    def step(self) -> None:
        """One pass, and one move of the position and of every multiplier."""
        relaxation, duals, grid = self.relaxation, self.duals, self.relaxation.offers.grid
        self.evaluate(duals.multipliers)
        if self.bound == -np.inf:  # an asset has no schedule, so its decisions mean nothing
            return
        pace, by_node = pace_at(duals.age), duals.multipliers.node
        # New bands take over from multipliers that are large.
        own_pace = pace**0.6 if len(duals.bands.node) else pace
        steps = self._steps._replace(own_share=own_pace * self._steps.own_share)
        relaxation.offers.drift(self._drift / pace**0.6)  # it speeds up as the multipliers slow down
        (response, held_mw), position_mw = relaxation.response(), grid.lead_mw[:, 0]
        if len(duals.bands.node):  # first, as the bands' shortfalls change the response
            violation = relaxation.band_rows.violations(grid, by_node, response)
            band_steps = steps._replace(history=duals.band_history)
            relaxation.band_rows.move(duals.multipliers.band, violation, band_steps, pace)
        coupling_kernels.move_multipliers(relaxation.coupling, response, grid, steps, pace, by_node)
        if relaxation.fleet is not None:
            violations = relaxation.fleet.violations(grid, relaxation.kinks, relaxation.fleet_running)
            relaxation.fleet.move(by_node, violations, steps, pace)
        if relaxation.market_rows is not None:
            relaxation.market_rows.move(
                by_node, PassResult(response.delivered_mw, held_mw, position_mw), steps, pace
            )
        if self.model.risky:
            self._move_density(position_mw, pace)
        duals.age += 1

    def run(
        self, passes: int, enough: float = -np.inf, record: Callable[[Relaxation], Any] | None = None
    ) -> Averages:
        """Step, and then try the mean of those multipliers. Stops early once the bound is down to `enough`.

        Later passes weigh more in that mean. `record` is called after each pass, and its results are kept.
        """
        duals, grid, assets = self.duals, self.relaxation.offers.grid, self.relaxation.assets
        total, tail = Multipliers(*map(np.zeros_like, duals.multipliers)), np.zeros_like(grid.tail)
        modes, before, done = np.zeros((passes, len(assets), self.model.size), np.int16), self.bound, 0
        profits, records = np.zeros((passes, len(self._profit))), []
        while done < passes and self.bound > enough and not (done and self.control.should_stop):
            for part, value in zip(total, duals.multipliers, strict=True):
                part += (done + 1) * value
            self.step()
            tail += grid.tail
            profits[done] = self._profit
            for row in self.model.discrete:
                modes[done, row] = assets[row].mode
            if record is not None:
                records.append(record(self.relaxation))
            done += 1
        if not done:
            return Averages(self.bound, duals.mixture, duals.multipliers, modes[:1], profits[:1], records)
        duals.mixture = Mixture(grid.mw.copy(), grid.tail.copy())
        mean = Multipliers(*(part / (done * (done + 1) / 2) for part in total))
        if done > 1 and self.bound > enough:
            self.evaluate(mean)
        if self.bound >= before:
            duals.age += min(1.5 * (duals.age + HALVING_AGE), MOST_AGEING)
        mixture = Mixture(duals.mixture.mw, tail / done)
        return Averages(self.bound, mixture, mean, modes[:done], profits[:done], records)

    def renew_bands(self, averages: Averages) -> None:
        """After a run that recorded `Relaxation.given_mw`: add the bands that it broke, and drop the cheapest."""
        relaxation, duals, model = self.relaxation, self.duals, self.model
        if not averages.records:
            return
        grid, given_mw = relaxation.offers.grid, np.array(averages.records)
        found = violated_bands(model, relaxation.coupling, grid, averages.mixture, given_mw)
        money = model.mass[duals.bands.node] * np.maximum(duals.multipliers.band, averages.multipliers.band)
        order, kept = np.argsort(money, kind="stable"), np.empty(len(money), bool)
        kept[order] = np.cumsum(money[order]) > DROPPED_SHARE * money.sum()
        duals.exchange_bands(kept, found)
        relaxation.band_rows.lay(duals.bands)

    def _move_density(self, position_mw: Floats, pace: float) -> None:
        """A node's multipliers are prices in its own money, so they grow and shrink with its weight."""
        model, relaxation, farms = self.model, self.relaxation, self.model.farms
        multipliers = self.duals.multipliers
        pays = relaxation.prices.net + farms.credit[:, None] * relaxation.coupling.weighted_hours >= 0
        farm_mw = farms.mw * (pays | ~farms.curtailable[:, None])
        profit = self._profit = outcome_profit(
            model, Decisions(position_mw, farm_mw, Operation.of(relaxation))
        )
        self._density_steps = self._density_steps or DensitySteps(model, profit)
        before = relaxation.weigh(multipliers.density)
        self._density_steps.move(multipliers.density, profit, pace)
        least = LEAST_WEIGHT * model.probability
        growth = np.maximum(relaxation.weigh(multipliers.density), least) / np.maximum(before, least)
        multipliers.node[:] *= growth[:, None]
        multipliers.band[:] *= growth[self.duals.bands.node]
