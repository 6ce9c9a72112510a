"""How far the position and the multipliers move in one pass.

Every step is a share of the problem's own prices and megawatts, so a change of units changes nothing.
"""

import numpy as np

from selfsched.core.arrays import Floats
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.relaxation.coupling import DISCHARGE, OUTPUT, RUNNING
from selfsched.engines.dp.relaxation.coupling_kernels import Steps
from selfsched.engines.dp.relaxation.multipliers import Families

STEP = 0.23
# Where one rare node holds an offer down, its multiplier is thousands of times the usual size.
OWN_SHARE = 0.31
LIMIT_STEP = 0.05  # behind a full connection, a node's multiplier is of the size of its price
FLEET_STEP = 0.7
RESERVE_STEP = 1.3
OFFER_DRIFT = 2.2
RESERVE_DRIFT = 1.0
RISK_DRAG = 2.4  # the tail's weights answer a move of the position, so it must wait for them
HALVING_AGE = 45


def pace_at(age: float) -> float:
    """What is left of the first steps' length."""
    return 1 / (1 + age / HALVING_AGE)


def drift_rates(model: Model, width_mw: Floats) -> Floats:
    """By first-stage variable. One whose grid is narrow drifts faster."""
    width = np.maximum(width_mw, 0.02 * model.mw_scale)
    rates = OFFER_DRIFT * (model.mw_scale / width) ** 0.7
    rates[model.first_stage.steps :] = RESERVE_DRIFT
    return rates / (model.worth * (1 + RISK_DRAG * model.tail_weight))


def node_steps(model: Model, families: Families, history: Floats) -> Steps:
    """For the multipliers that every node has."""
    scale, least_amplitude = np.ones(families.width), np.full(families.width, 0.024 * model.mw_scale)
    scale[[OUTPUT, RUNNING, DISCHARGE]], least_amplitude[RUNNING] = (1.1, 0.21 * model.mw_scale, 1.2), 1.0
    for family, row in zip(families.fleet, model.fleet, strict=True):
        scale[family], least_amplitude[family] = FLEET_STEP * model.units[row].unit.max_mw, 1.0
    scale[families.held.start : families.held.stop] = RESERVE_STEP
    return Steps(
        size=STEP * model.worth / model.first_stage.mass,
        limit_size=LIMIT_STEP * np.abs(model.price),
        scale=scale,
        least_amplitude=least_amplitude,
        own_share=OWN_SHARE,
        history=history,
    )
