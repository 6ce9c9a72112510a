"""Climb among offers by the value of their splices, and let an LP finish the best of them."""

import zlib
from collections.abc import Sequence

import numpy as np

from selfsched.core.arrays import Floats, Ints
from selfsched.core.tolerances import NOISE_MW
from selfsched.engines.dp.primal.commitment import CommitmentLps
from selfsched.engines.dp.primal.dispatch import Dispatched
from selfsched.engines.dp.primal.operation import Operation
from selfsched.engines.dp.primal.splice.moves import moved
from selfsched.engines.dp.primal.splice.samples import Samples, Splice
from selfsched.engines.dp.relaxation.ascent import AVERAGED_PASSES, Ascent, Averages
from selfsched.engines.dp.relaxation.lagrangian import Relaxation
from selfsched.engines.dp.relaxation.multipliers import Duals
from selfsched.engines.dp.relaxation.offer.offers import Mixture
from selfsched.engines.dp.relaxation.region import Region

SAMPLED_PASSES, POLISHING_RUNS = 20, 2
# A move costs about a pass. A climb ends once so many on end have each gained less than the LPs' tolerance.
MOST_MOVES, IDLE_MOVES = 100, 20
PASSES_PER_DISPATCH = 4  # about what it costs to check a commitment and take its samples, without the LP
OLDEST = 300  # longer steps give more varied samples
MOST_TAKEN_OVER = 6  # steps of the runner-up, one at a time


class SpliceSearch:
    """Improves on `lps.best`. `duals` move as it goes.

    Attributes
    ----------
    tried
        A checksum of each commitment that has been dispatched, and of each position polished, here or before.
    """

    def __init__(
        self, lps: CommitmentLps, duals: Duals, tried: frozenset[int], random: np.random.Generator
    ) -> None:
        self.lps, self.duals, self.tried, self.random, self.model = lps, duals, tried, random, lps.model

    def run(self, branch: Region, *, brief: bool = False) -> None:
        """Climb from the branch's median offer, and then from the best schedule's, starting with parts of the other.

        The best is polished whenever its position is new. A `brief` run ends after the first climb.
        """
        lps, earlier = self.lps, self.lps.best
        self.duals.age = min(self.duals.age, OLDEST)
        ascent = Ascent(lps.relaxation, branch, self.duals, lps.control)
        if (averages := ascent.run(SAMPLED_PASSES, record=Operation.of)).bound == -np.inf:
            return
        found = self._climb(averages, averages.mixture.quantile(0.5))
        if lps.best is None or brief:
            return
        other_mw = best_mw = lps.best.decisions.position_mw
        if (runner_up := found if lps.best is earlier else earlier) is not None:
            other_mw = runner_up.decisions.position_mw
            averages = averages._replace(records=[*averages.records, runner_up.decisions.operation])
        differing = self.random.permutation(np.flatnonzero(np.abs(other_mw - best_mw) > NOISE_MW))
        self._climb(averages, best_mw, [(step, other_mw[step]) for step in differing[:MOST_TAKEN_OVER]])
        if self._is_new(lps.best.decisions.position_mw.round(3)):
            self._polish(lps.best.decisions.position_mw)

    def _climb(
        self, averages: Averages, start_mw: Floats, first_moves: Sequence[tuple[int, float]] = ()
    ) -> Dispatched | None:
        """Move on from the best splice so far until that stops paying, and dispatch the best one that is new.

        Each of `first_moves` sets one step to so many MW. The others are random.
        """
        lps, samples, idle = self.lps, self._samples(averages), -len(first_moves)
        if (best := samples.best(start_mw, averages.multipliers.density)) is None:
            return None
        splices = [best]
        for move in range(MOST_MOVES):
            if idle >= IDLE_MOVES or lps.control.should_stop:
                break
            if move < len(first_moves):
                position_mw, density, (step, mw) = best.position_mw.copy(), best.density, first_moves[move]
                position_mw[step] = mw
            else:
                position_mw, density = moved(self.model, best, averages.mixture, self.random)
            lps.relaxation.passes, idle = lps.relaxation.passes + 1, idle + 1
            if (splice := samples.best(position_mw, density)) is not None:
                splices.append(splice)
                idle = min(idle, 0) if splice.value > best.value + lps.tolerance else idle
                best = max(best, splice, key=_value)
        return self._dispatch_best(splices)

    def _samples(self, averages: Averages) -> Samples:
        """The best schedule, and those that a run recorded."""
        best = self.lps.best
        return Samples(self.model, ([] if best is None else [best.decisions.operation]) + averages.records)

    def _polish(self, position_mw: Floats) -> None:
        """Samples from passes at just this position suit it better than those of a whole branch."""
        lps, duals = self.lps, self.duals
        duals.mixture = Mixture.at(position_mw)
        region = Region.whole(self.model)._replace(low=position_mw, high=position_mw)
        ascent = Ascent(lps.relaxation, region, duals, lps.control)
        record = Relaxation.given_mw if self.model.takes_bands else None
        for _ in range(POLISHING_RUNS):
            ascent.renew_bands(ascent.run(AVERAGED_PASSES, record=record))
        if (averages := ascent.run(SAMPLED_PASSES, record=Operation.of)).bound > -np.inf:
            splice = self._samples(averages).best(position_mw, averages.multipliers.density)
            self._dispatch_best([] if splice is None else [splice])

    def _is_new(self, values: np.ndarray) -> bool:
        before, self.tried = self.tried, self.tried | {zlib.crc32(values.tobytes())}
        return len(self.tried) > len(before)

    def _dispatch_best(self, splices: list[Splice]) -> Dispatched | None:
        """The LP of the best splice whose commitment has not been tried."""
        self.lps.relaxation.passes += PASSES_PER_DISPATCH
        for splice in sorted(splices, key=_value, reverse=True):
            if self._is_new(splice.modes):
                return _dispatch(self.lps, splice.modes, self.duals, splice.position_mw)
        return None


def _value(splice: Splice) -> float:
    return splice.value


def _dispatch(lps: CommitmentLps, modes: Ints, duals: Duals, position_mw: Floats) -> Dispatched | None:
    """The units' own DPs first check the commitment against every rule, and cost it."""
    region = Region.whole(lps.model)
    region.low_mode[: len(modes)] = region.high_mode[: len(modes)] = modes
    plain = Duals.at(duals.multipliers._replace(band=np.zeros(0)).copy(), position_mw, duals.age)
    ascent = Ascent(lps.relaxation, region, plain, lps.control)
    ascent.evaluate(plain.multipliers)
    return lps.dispatch(Operation.of(lps.relaxation), plain, position_mw) if ascent.bound > -np.inf else None
