"""Lower the bound by moving the multipliers against the offer's distribution, a primal-dual iteration."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from selfsched.core.arrays import Floats
from selfsched.engines.control import Control
from selfsched.engines.dp import coupling_kernels, offer_kernels
from selfsched.engines.dp.candidate import Operation
from selfsched.engines.dp.coupling_kernels import DISCHARGE, FAMILIES, OUTPUT, RUNNING, Steps
from selfsched.engines.dp.kernel import POSSIBLE
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.offers import Mixture
from selfsched.engines.dp.relaxation import Region, Relaxation
from selfsched.engines.dp.risk import chances, nearest_stress
from selfsched.engines.dp.tuning import T


@dataclass
class Duals:
    """Where an ascent stands. Steps shrink with `age`, which counts passes."""

    multipliers: Floats
    gain: Floats
    swing: Floats
    stress: Floats
    mixture: Mixture
    age: float = 0.0

    @classmethod
    def zero(cls, model: Model, region: Region) -> "Duals":
        outcomes = len(model.paths) if model.risky else 0
        multipliers, gain, swing = np.zeros((3, model.size, FAMILIES))
        return cls(multipliers, gain, swing, np.ones(outcomes), Mixture.at(region.low))

    def copy(self) -> "Duals":
        return replace(self, multipliers=self.multipliers.copy(), gain=self.gain.copy(), swing=self.swing.copy())


class Stretch(NamedTuple):
    """The lowest bound of some passes, and their averages: the offer, and how often each unit ran at each node."""

    bound: float
    mixture: Mixture
    running: Floats
    multipliers: Floats


class Ascent:
    """Moves `duals` in place. It owns the relaxation until another ascent enters it."""

    def __init__(self, relaxation: Relaxation, region: Region, duals: Duals, control: Control) -> None:
        self.relaxation, self.duals, self.control = relaxation, duals, control
        model = self.model = relaxation.model
        self.bound = np.inf if relaxation.enter(region, duals.mixture) else -np.inf
        self._size = T["sig"] * model.stake / model.block_hours
        width = np.maximum(region.high - region.low, 0.02 * model.mw_scale)
        self._rate = 0.005 * T["tau"] / model.stake * (model.mw_scale / width) ** T["tw"]
        scale = np.ones(FAMILIES)
        scale[[OUTPUT, RUNNING, DISCHARGE]] = T["sa"], T["sb"] * model.mw_scale, T["sg"]
        self._steps = Steps(self._size.copy(), T["xs"] * np.abs(model.price), np.ones(1), scale, duals.gain, duals.swing, T["us"] * model.mw_scale, T["growth"], T["fade"], T["most"])

    def evaluate(self, multipliers: Floats, stress: Floats) -> None:
        """One pass at these multipliers, keeping the bound if it is the lowest yet."""
        relaxation = self.relaxation
        if self.bound == -np.inf:
            return
        if self.model.risky:
            relaxation.reweight(self.model.weights(chances(self.model, stress, self.model.tail_weight)))
        if relaxation.estimate(multipliers) < self.bound:
            bound = relaxation.bound()
            self.bound = min(self.bound, bound) if bound > POSSIBLE else -np.inf
            relaxation.adopt_peaks()

    def step(self) -> None:
        relaxation, duals, grid = self.relaxation, self.duals, self.relaxation.offers.grid
        self.evaluate(duals.multipliers, duals.stress)
        pace = 1 / (1 + duals.age / T["half"])
        offer_kernels.drift(grid, self._rate)
        np.multiply(self._size, pace, out=self._steps.size)
        self._steps.pace[0] = pace
        response = relaxation.response()
        if self.model.risky:
            self._move_stress(pace)
        coupling_kernels.move_multipliers(relaxation.coupling, response, grid, self._steps, duals.multipliers)
        duals.age += 1

    def run(self, passes: int, enough: float = -np.inf) -> Stretch:
        """Step, and then try the mean of those multipliers. Stops early once the bound is down to `enough`."""
        duals, grid, units = self.duals, self.relaxation.offers.grid, self.relaxation.units
        multipliers, stress, tail = np.zeros_like(duals.multipliers), 0 * duals.stress, np.zeros_like(grid.tail)
        before = self.bound
        running, done = np.zeros((len(units), self.model.size)), 0
        while done < passes and self.bound > enough and not (done and self.control.should_stop):
            multipliers += duals.multipliers
            stress += duals.stress
            self.step()
            tail += grid.tail
            for row, unit in enumerate(units):
                running[row] += unit.on
            done += 1
        if not done:
            return Stretch(self.bound, duals.mixture, running, duals.multipliers)
        duals.mixture = Mixture(grid.mw.copy(), grid.tail.copy())
        multipliers /= done
        if done > 1 and self.bound > enough:
            self.evaluate(multipliers, stress / done)
        if self.bound >= before:
            duals.age += min((duals.age + T["half"]) * (T["cool"] - 1), T["coolmax"])
        return Stretch(self.bound, Mixture(duals.mixture.mw, tail / done), running / done, multipliers)

    def _move_stress(self, pace: float) -> None:
        """Stress flows toward the outcomes with the lowest profit."""
        model, relaxation, problem = self.model, self.relaxation, self.model.problem
        offer, wind = relaxation.offers.grid.lead_mw[:, 0], model.wind_mw
        if problem.plant.curtailable:
            wind = wind * (relaxation.prices.net + relaxation.coupling.credit >= 0)
        profit = Operation.of(relaxation).outcome_profit(model, offer, wind)
        deviation = profit - np.median(profit)
        size = T["eta"] / max(model.tail_weight, 0.25) ** 2 * pace / (np.median(np.abs(deviation)) or np.abs(deviation).max() or 1.0)
        self.duals.stress = nearest_stress(model, self.duals.stress - size * deviation)
