"""From multipliers to a commitment: round the assets' modes in stages, and repair what the LP then lacks."""

from typing import NamedTuple

import numpy as np

from selfsched.core.arrays import Bools
from selfsched.engines.dp.assets.stores.model import DISCHARGING
from selfsched.engines.dp.primal.commitment import CommitmentLps
from selfsched.engines.dp.primal.dispatch import Dispatched
from selfsched.engines.dp.primal.operation import Operation
from selfsched.engines.dp.relaxation.ascent import Ascent, Averages
from selfsched.engines.dp.relaxation.multipliers import Duals
from selfsched.engines.dp.relaxation.offer.offers import Mixture
from selfsched.engines.dp.relaxation.region import Region

PASSES_PER_STAGE = 10
MOST_COMMITMENTS = 3
MOST_NODES_FOR_REPAIR = 10_000  # above this a repair takes seconds, which a splice uses better


class Rounding(NamedTuple):
    """At each stage, a unit is kept on wherever it ran in at least that share of the last passes.

    Attributes
    ----------
    quantile
        If set, the position is first fixed at the value that is reached with this chance.
    at_incumbent
        Whether it is fixed at the incumbent's instead, so that the two schedules can be recombined.
    """

    shares: tuple[float, ...] = (0.6, 0.35)
    quantile: float | None = None
    at_incumbent: bool = False

    @classmethod
    def drawn(cls, random: np.random.Generator, *, at_incumbent: bool) -> "Rounding":
        shares = np.linspace(random.uniform(0.55, 0.9), random.uniform(0.25, 0.55), random.integers(2, 5))
        return cls(tuple(shares), random.uniform(0.3, 0.7) if random.random() < 0.25 else None, at_incumbent)


class Dive:
    """Finds commitments for `lps` to dispatch, which keeps the best schedule. `duals` move as it goes."""

    def __init__(self, lps: CommitmentLps, duals: Duals) -> None:
        self.lps, self.duals, self.model, self.relaxation = lps, duals, lps.model, lps.relaxation

    def run(self, branch: Region, rounding: Rounding) -> None:
        """Dive within a branch, or around the incumbent."""
        model, lps, duals, incumbent = self.model, self.lps, self.duals, self.lps.best
        if model.is_convex:
            self._ascent(branch).evaluate(duals.multipliers)
            lps.dispatch(Operation.of(self.relaxation), duals, model.high)
        elif rounding.at_incumbent and incumbent is not None:
            lps.fixed_mw = position_mw = incumbent.decisions.position_mw
            duals.mixture = Mixture.at(position_mw)
            self._descend(branch._replace(low=position_mw, high=position_mw), rounding.shares)
            lps.fixed_mw = None
            if lps.best is not None and lps.best.objective > incumbent.objective + lps.tolerance / 4:
                lps.dispatch(lps.best.decisions.operation, duals, position_mw)
        elif rounding.quantile is not None:
            position_mw = model.first_stage.cut_to_rise(duals.mixture.quantile(rounding.quantile))
            position_mw = np.clip(position_mw, branch.low, branch.high)
            self._descend(branch._replace(low=position_mw, high=position_mw), rounding.shares)
        else:
            self._descend(branch, rounding.shares)

    def _descend(self, branch: Region, shares: tuple[float, ...]) -> None:
        model, lps, region, known = self.model, self.lps, branch, self.lps.best
        averages = self._ascent(region).run(PASSES_PER_STAGE)
        for share in shares:
            if averages.bound <= lps.cutoff or (rounded := self._rounded(region, averages, share)) is None:
                break
            if (after := self._ascent(rounded).run(PASSES_PER_STAGE)).bound == -np.inf:
                averages = self._ascent(region).run(2)
                break
            region, averages = rounded, after
        for _ in range(MOST_COMMITMENTS):
            if averages.bound == -np.inf:
                return
            position_mw = model.first_stage.cut_to_rise(averages.mixture.quantile(0.5))
            found = lps.dispatch(Operation.of(self.relaxation), self.duals.copy(), position_mw)
            if found is None or lps.control.should_stop:
                return
            if found.objective <= lps.cutoff - lps.tolerance and not (model.deterrent or lps.wide):
                return
            if lps.best is not known and model.takes_splices and model.size > MOST_NODES_FOR_REPAIR:
                return
            if (repaired := self._repaired(branch, region, found)) is None:
                return
            region, averages = repaired, self._ascent(repaired).run(2)

    def _ascent(self, region: Region) -> Ascent:
        return Ascent(self.relaxation, region, self.duals, self.lps.control)

    def _rounded(self, region: Region, averages: Averages, share: float) -> Region | None:
        """Keep units on, and stores with a least flow discharging, where they mostly were. None if none wavered."""
        giving = np.where(np.arange(len(region.low_mode)) < len(self.model.units), 1, DISCHARGING)[:, None]
        gave = (averages.modes >= giving).mean(axis=0)
        if not ((gave > 0) & (gave < 1)).any():
            return None
        return region._replace(
            low_mode=np.maximum(region.low_mode, giving * (gave >= share)).astype(np.int16)
        )

    def _repaired(self, branch: Region, region: Region, found: Dispatched) -> Region | None:
        """Run one more unit where output was lacking, and one fewer where it overflowed the export limit.

        At the LP's price for what was lacking, a unit's DP also finds how early it must start to ramp in time.
        """
        on, units, multipliers = (
            found.decisions.operation.on,
            slice(len(self.model.units)),
            self.duals.multipliers,
        )
        start, stop = np.zeros_like(on), _first(on & (branch.low_mode[units] == 0) & found.overflowing)
        if found.lacking.any():
            by_node = np.where(found.lacking[:, None], found.multipliers.node, multipliers.node)
            kept_on = region._replace(low_mode=region.low_mode.copy())
            kept_on.low_mode[units] = np.maximum(region.low_mode[units], on)
            ascent = self._ascent(kept_on)
            ascent.evaluate(multipliers._replace(node=by_node))
            if ascent.bound > -np.inf:
                start = _first(Operation.of(self.relaxation).on & ~on)
        if not (start.any() or stop.any()):
            return None
        low_mode, high_mode = (branch if stop.any() else region).low_mode.copy(), region.high_mode.copy()
        low_mode[units], high_mode[units] = np.maximum(low_mode[units], start), high_mode[units] * ~stop
        return region._replace(low_mode=low_mode, high_mode=high_mode)


def _first(units: Bools) -> Bools:
    return units & (units.cumsum(axis=0) == 1)
