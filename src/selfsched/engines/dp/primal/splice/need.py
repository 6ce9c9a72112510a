"""What a fixed offer needs of the units and stores at each node, and what it costs if they give less."""

from typing import NamedTuple

import numpy as np

from selfsched.core.arrays import Bools, Floats
from selfsched.core.tolerances import FEASIBLE_MW
from selfsched.engines.dp.model import Model, Weights

FIXED_STEP_PRICE = 1000  # times its worth, for missing a step of the offer that cannot be lowered


class Need(NamedTuple):
    """By node. Prices are weighted money per MW.

    Attributes
    ----------
    beyond_wind_mw
        What is owed, less all that the farms can give.
    losing_mw, spare_mw
        The farms' output that loses money and can be curtailed, by farm and in all.
    covering_price, is_bought
        What it costs to need that output, and whether it is cheaper to buy the offer back.
    missing_price
        What it costs, on top of that, to give less than `beyond_wind_mw`.
    """

    beyond_wind_mw: Floats
    losing_mw: Floats
    spare_mw: Floats
    covering_price: Floats
    is_bought: Bools
    missing_price: Floats


def need_of(model: Model, weights: Weights, position_mw: Floats) -> Need:
    """A node may miss the offer at what lowering that step would cost, or at the price of a shortfall."""
    farms, step = model.farms, model.first_stage.step_of_node
    owed = position_mw[step]
    if model.import_mw > 0:
        owed = np.where(owed > 0, owed, -model.import_mw)
    margin = weights.revenue + farms.credit[:, None] * model.hours * weights.weight
    losing_mw = farms.mw * (farms.curtailable[:, None] & (margin < 0))
    spare_mw = losing_mw.sum(axis=0)
    loss = -(losing_mw * margin).sum(axis=0) / np.maximum(spare_mw, FEASIBLE_MW)
    lowering = np.where(position_mw > model.low + FEASIBLE_MW, 1.0, FIXED_STEP_PRICE) * model.worth
    buying = model.hours * weights.weight * model.short_price
    covering = np.minimum(loss, buying)
    missing = np.minimum(lowering[step], buying - covering)
    return Need(owed - model.wind_mw, losing_mw, spare_mw, covering, buying < loss, missing)
