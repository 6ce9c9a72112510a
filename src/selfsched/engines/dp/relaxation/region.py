"""A part of the search space, and what its limits on the offer imply for the assets."""

from typing import NamedTuple

import numpy as np

from selfsched.core.arrays import Floats
from selfsched.engines.dp.assets.stores.model import DISCHARGING
from selfsched.engines.dp.model import Model

SLACK = 1e-10  # of the plant's size: what rounding may add to a need without forcing a unit on


class Region(NamedTuple):
    """A box around the position, and the lowest and highest mode by asset and node, units before stores.

    `longest_rest` is, by unit and node, for how many periods on end the unit may have been off by then.
    """

    low: Floats
    high: Floats
    low_mode: np.ndarray
    high_mode: np.ndarray
    longest_rest: np.ndarray

    @classmethod
    def whole(cls, model: Model) -> "Region":
        low, high = np.zeros((2, len(model.units) + len(model.stores), model.size), dtype=np.int16)
        high[:] = DISCHARGING
        for row, unit in enumerate(model.units):
            low[row] = ~unit.may_rest[model.nodes.period]
            high[row] = (unit.modes - 1) * unit.may_run[model.nodes.period]
        longest_rest = np.full((len(model.units), model.size), model.problem.tree.periods, dtype=np.int32)
        return cls(model.low, model.high, low, high, longest_rest)

    @property
    def bytes(self) -> int:
        return sum(limits.nbytes for limits in self)

    def within(self, low: Floats, high: Floats) -> "Region":
        """The part that lies in another box. The region itself, if all of it does."""
        if (low <= self.low).all() and (high >= self.high).all():
            return self
        return self._replace(low=np.maximum(self.low, low), high=np.minimum(self.high, high))


def tightened(model: Model, region: Region) -> tuple[Region, Floats] | None:
    """Narrow a region by what must be delivered, and by the rise of each curve.

    Returns
    -------
    tuple or None
        The region, and by unit and node the least output that its lowest offer needs. None if it is empty.
    """
    stage, period, units = model.first_stage, model.nodes.period, len(model.units)
    low, high, low_mode = stage.raised_to_rise(region.low), region.high, region.low_mode
    needed = np.zeros(low_mode.shape)
    if model.bounded_by_reach and not model.settlement.may_be_short:
        reach = np.array([asset.reach_mw[period] for asset in model.assets]).reshape(needed.shape)
        giving_mode = np.where(np.arange(len(reach)) < units, 1, DISCHARGING)[:, None]
        reach[:units] *= region.high_mode[:units] > 0
        discrete = np.array([True] * units + [store.has_least_flow for store in model.stores], dtype=bool)[
            :, None
        ]
        most, high = model.wind_mw + reach.sum(axis=0) + SLACK * model.mw_scale, high.copy()
        np.minimum.at(high, stage.step_of_node, most)
        needed = np.maximum(reach - most + low[stage.step_of_node], 0.0)
        must_give = discrete & (needed > SLACK * model.mw_scale / 2)
        low_mode = np.maximum(low_mode, must_give * giving_mode)
    high = stage.cut_to_rise(high)
    narrowed = region._replace(low=low, high=high, low_mode=low_mode)
    return None if (high < low).any() else (narrowed, needed[:units])
