"""Climb among offers near the best one by the value of their splices, and let an LP finish the best of them."""

import zlib

import numpy as np

from selfsched.core.arrays import Floats, Ints
from selfsched.core.tolerances import NOISE_MW
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.primal.commitment import CommitmentLps
from selfsched.engines.dp.primal.dispatch import Dispatched
from selfsched.engines.dp.primal.operation import Operation
from selfsched.engines.dp.primal.splice.samples import Samples, Splice
from selfsched.engines.dp.relaxation.ascent import AVERAGED_PASSES, Ascent, Averages
from selfsched.engines.dp.relaxation.lagrangian import Relaxation
from selfsched.engines.dp.relaxation.multipliers import Duals
from selfsched.engines.dp.relaxation.offers import Mixture
from selfsched.engines.dp.relaxation.region import Region
from selfsched.engines.dp.relaxation.risk import chances

PASSES, SAMPLED_PASSES, POLISHING_RUNS = 120, 20, 2
MOVES_PER_LP = 40  # each costs about a pass
PASSES_PER_DISPATCH = 4  # about what it costs to check a commitment and take its samples, without the LP
OLDEST = 300  # longer steps give more varied samples
SHIFTS = 0.003, 0.06  # the least and the most, as shares of the plant's size
MOST_TAKEN_OVER = 6  # steps of the runner-up, one at a time
NEIGHBOURS = 0, 0, 1, 2  # on each side of the step that a move is centred on, one of these is drawn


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
        """Try the branch's median offer, then parts of it in the best one, then random moves from the best.

        The best is polished whenever its position is new. A `brief` run ends after the median.
        """
        lps, limit, earlier = self.lps, self.lps.relaxation.passes + PASSES, self.lps.best
        self.duals.age = min(self.duals.age, OLDEST)
        ascent = Ascent(lps.relaxation, branch, self.duals, lps.control)
        if (averages := ascent.run(SAMPLED_PASSES, record=Operation.of)).bound == -np.inf:
            return
        found = self._try(averages, averages.mixture.quantile(0.5))
        if lps.best is None or brief:
            return
        to_take_over: list[tuple[int, float]] = []
        if (runner_up := found if lps.best is earlier else earlier) is not None:
            other_mw = runner_up.decisions.position_mw
            averages = averages._replace(records=[*averages.records, runner_up.decisions.operation])
            differs = np.flatnonzero(np.abs(other_mw - lps.best.decisions.position_mw) > NOISE_MW)
            to_take_over = [
                (step, other_mw[step]) for step in self.random.permutation(differs)[:MOST_TAKEN_OVER]
            ]
        while lps.relaxation.passes < limit and not lps.control.should_stop:
            self._dispatch_best(self._climb(averages, lps.best.decisions.position_mw, to_take_over))
        if self._is_new(lps.best.decisions.position_mw.round(3)):
            self._polish(lps.best.decisions.position_mw)

    def _climb(
        self, averages: Averages, start_mw: Floats, to_take_over: list[tuple[int, float]]
    ) -> list[Splice]:
        """The splices of a series of moves, each from the best before it. The first use up `to_take_over`."""
        samples, position_mw, splices = self._samples(averages), start_mw, []
        for _ in range(MOVES_PER_LP):
            if self.lps.control.should_stop:
                break
            self.lps.relaxation.passes += 1
            if (splice := samples.best(position_mw)) is not None:
                splices.append(splice)
            position_mw = max(splices, key=_value).position_mw.copy() if splices else start_mw.copy()
            if to_take_over:
                step, position_mw[step] = to_take_over.pop()
            else:
                position_mw = _moved(self.model, position_mw, averages.mixture, self.random)
        return splices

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
            self._try(averages, position_mw)

    def _is_new(self, values: np.ndarray) -> bool:
        before, self.tried = self.tried, self.tried | {zlib.crc32(values.tobytes())}
        return len(self.tried) > len(before)

    def _samples(self, averages: Averages) -> Samples:
        """The best schedule, and those that a run recorded."""
        model, best, weights = self.model, self.lps.best, self.model.expected
        if model.risky:
            weights = model.weights(chances(model, averages.multipliers.density, model.tail_weight))
        return Samples(
            model, ([] if best is None else [best.decisions.operation]) + averages.records, weights
        )

    def _try(self, averages: Averages, position_mw: Floats) -> Dispatched | None:
        splice = self._samples(averages).best(position_mw)
        return self._dispatch_best([] if splice is None else [splice])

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


def _moved(model: Model, position_mw: Floats, mixture: Mixture, random: np.random.Generator) -> Floats:
    """Change a few neighbouring steps, most likely where the relaxation disagrees with the position."""
    apart = model.worth * mixture.distance_from(position_mw)
    if not apart.any():
        apart = model.worth * (model.high - model.low)
    if not apart.any():
        return position_mw
    centre = random.choice(len(apart), p=apart / apart.sum())
    earlier, later = random.choice(NEIGHBOURS, size=2)
    window, moved = slice(max(centre - earlier, 0), centre + later + 1), position_mw.copy()
    if random.random() < 0.5:
        moved[window] = mixture.quantile(random.uniform(0.05, 0.95))[window]
    else:
        moved[window] += random.choice([-1, 1]) * np.exp(random.uniform(*np.log(SHIFTS))) * model.mw_scale
    return moved
