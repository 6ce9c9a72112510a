"""How the CVaR's density moves in one pass: toward the outcomes whose profit has been lowest."""

import numpy as np

from selfsched.core.arrays import Floats
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.relaxation.risk import nearest_density, threshold

STEP, PACE_POWER = 1.2, 0.4
TREND_MEMORY, FRESH_SHARE = 0.78, 0.1
GAIN_GROWTH, MOST_GAIN = 1.35, 8.0
FARTHEST = 0.2  # of the usual deviation of profits: an outcome further from the threshold moves no faster


class DensitySteps:
    """Each outcome moves by how far its smoothed profit is from the tail's threshold, times a gain of its own.

    The gain grows while it stays on one side. So the outcomes far from the threshold soon reach their limits,
    and those near it, whose profit jumps with every start, are not thrown about. `profit` is the first pass's.
    """

    def __init__(self, model: Model, profit: Floats) -> None:
        deviation = np.abs(profit - np.median(profit))
        self._usual = float(np.median(deviation) or deviation.max() or 1.0)
        self._model, self._trend, self._gain = model, profit.copy(), np.zeros(len(profit))

    def move(self, density: Floats, profit: Floats, pace: float) -> None:
        """In place."""
        self._trend += (1 - TREND_MEMORY) * (profit - self._trend)
        smoothed = self._trend + FRESH_SHARE * (profit - self._trend)
        above = np.clip(
            (smoothed - threshold(self._model, density, self._trend)) / self._usual, -FARTHEST, FARTHEST
        )
        gain = np.where(self._gain * above > 0, np.minimum(GAIN_GROWTH * np.abs(self._gain), MOST_GAIN), 1.0)
        self._gain = np.copysign(gain, above)
        size = STEP * pace**PACE_POWER / max(self._model.tail_weight, 0.1)
        density[:] = nearest_density(self._model, density - size * gain * above)
