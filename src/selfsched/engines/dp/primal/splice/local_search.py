"""Try offers near the best one: splice a commitment for each, and let an LP fit the offer to that commitment."""

import zlib

import numpy as np

from selfsched.core.arrays import Floats, Ints
from selfsched.core.tolerances import NOISE_MW
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.primal.candidate import Candidate
from selfsched.engines.dp.primal.commitment import CommitmentLps
from selfsched.engines.dp.primal.dispatch import Dispatched
from selfsched.engines.dp.primal.operation import Operation
from selfsched.engines.dp.primal.splice.samples import Samples
from selfsched.engines.dp.relaxation.ascent import AVERAGED_PASSES, Ascent, Averages
from selfsched.engines.dp.relaxation.lagrangian import Relaxation
from selfsched.engines.dp.relaxation.multipliers import Duals
from selfsched.engines.dp.relaxation.offers import Mixture
from selfsched.engines.dp.relaxation.region import Region
from selfsched.engines.dp.relaxation.risk import chances

PASSES, SAMPLED_PASSES, POLISHING_RUNS = 120, 20, 2
PASSES_PER_SPLICE = 5  # about what one costs
OLDEST = 300  # longer steps give more varied samples
SHIFTS = 0.003, 0.06  # the least and the most, as shares of the plant's size
MOST_TAKEN_OVER = 6  # steps of the runner-up, one at a time
MOST_NEIGHBOURS = 2  # on each side of the step that a move is centred on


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
        self._samples: tuple[Averages, Candidate | None, Samples] | None = None

    def run(self, branch: Region) -> None:
        """Try the branch's median offer, then parts of it in the best one, then random moves from the best.

        The best is polished whenever its position is new.
        """
        model, lps, limit, earlier = self.model, self.lps, self.lps.relaxation.passes + PASSES, self.lps.best
        self.duals.age = min(self.duals.age, OLDEST)
        ascent = Ascent(lps.relaxation, branch, self.duals, lps.control)
        if (averages := ascent.run(SAMPLED_PASSES, record=Operation.of)).bound == -np.inf:
            return
        found = self._try(averages, averages.mixture.quantile(0.5))
        if lps.best is None:
            return
        runner_up = found if lps.best is earlier else earlier
        other_mw, steps = lps.best.decisions.position_mw, []
        if runner_up is not None:
            other_mw = runner_up.decisions.position_mw
            averages = averages._replace(records=[*averages.records, runner_up.decisions.operation])
            differs = np.abs(other_mw - lps.best.decisions.position_mw) > NOISE_MW
            steps = self.random.permutation(np.flatnonzero(differs))[:MOST_TAKEN_OVER].tolist()
        while lps.relaxation.passes < limit and not lps.control.should_stop:
            position_mw = lps.best.decisions.position_mw.copy()
            if steps:
                step = steps.pop()
                position_mw[step] = other_mw[step]
            else:
                position_mw = _moved(model, position_mw, averages.mixture, self.random)
            self._try(averages, position_mw)
        if self._is_new(lps.best.decisions.position_mw.round(3)):
            self._polish(lps.best.decisions.position_mw)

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

    def _try(self, averages: Averages, position_mw: Floats) -> Dispatched | None:
        """The LP of the best splice for a position, unless its commitment has been tried."""
        model, lps = self.model, self.lps
        if self._samples is None or self._samples[0] is not averages or self._samples[1] is not lps.best:
            weights = model.expected
            if model.risky:
                weights = model.weights(chances(model, averages.multipliers.density, model.tail_weight))
            own = [] if lps.best is None else [lps.best.decisions.operation]
            self._samples = averages, lps.best, Samples(model, own + averages.records, weights)
        position_mw = model.first_stage.cut_to_rise(np.clip(position_mw, model.low, model.high))
        modes = self._samples[2].best_modes(position_mw)
        lps.relaxation.passes += PASSES_PER_SPLICE
        return (
            _dispatch(lps, modes, self.duals, position_mw)
            if modes is not None and self._is_new(modes)
            else None
        )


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
    apart = model.worth * (mixture.mass * np.abs(mixture.mw - position_mw[:, None])).sum(axis=1)
    if not apart.any():
        apart = model.worth * (model.high - model.low)
    if not apart.any():
        return position_mw
    centre = random.choice(len(apart), p=apart / apart.sum())
    earlier, later = random.integers(MOST_NEIGHBOURS + 1, size=2)
    window, moved = slice(max(centre - earlier, 0), centre + later + 1), position_mw.copy()
    if random.random() < 0.5:
        moved[window] = mixture.quantile(random.uniform(0.05, 0.95))[window]
    else:
        moved[window] += random.choice([-1, 1]) * np.exp(random.uniform(*np.log(SHIFTS))) * model.mw_scale
    return moved
