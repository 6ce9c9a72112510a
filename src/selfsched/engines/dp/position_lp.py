"""The offer's own rules in an LP, the multipliers that their duals give, and the LP of the offer alone."""

from typing import NamedTuple

import numpy as np

from selfsched.core.arrays import Floats
from selfsched.core.errors import InfeasibleError
from selfsched.core.problem import Problem
from selfsched.core.schedule import Backing
from selfsched.core.tolerances import NOISE_MW
from selfsched.engines.lp.builder import Builder
from selfsched.engines.lp.interior import solve_interior
from selfsched.engines.lp.position import add_backing, add_steps
from selfsched.engines.lp.solve import Optimum, solve_lp

LEAST_INTERIOR_ROWS = 8000  # with fewer, the simplex method is about as fast, and ends at a vertex


class PricedOffer(NamedTuple):
    """An offer by step, what backs it, and the `cut` of `Multipliers` that proves it best."""

    mw: Floats
    backing: Backing | None
    cut: Floats


class OfferRows:
    """Adds the offer's steps, their rising order and the physical limit to an empty LP.

    Attributes
    ----------
    offer
        The steps' columns.
    """

    def __init__(self, lp: Builder, problem: Problem, limits: tuple[Floats, Floats]) -> None:
        self.offer = add_steps(lp, problem, limits)
        self._chain_rows, self._columns = lp.height, add_backing(lp, problem, self.offer)
        self._program = lp.assembled() if lp.height > self._chain_rows else None

    def read(self, values: Floats, duals: Floats) -> PricedOffer:
        """The cut is the physical limit's rows times their duals, with each notional flow at its most favourable."""
        steps = len(self.offer)
        cut = np.zeros(steps + 1)
        if (program := self._program) is not None:
            weight = duals[: len(program.row_lower)].copy()
            limit = np.where(weight > 0, program.row_upper, program.row_lower)
            weight[: self._chain_rows] = weight[np.isinf(limit)] = 0.0
            row, column, value = program.entries
            total = np.bincount(column, weight[row] * value, len(program.lower))
            least = np.minimum(total * program.lower, total * program.upper)[steps:].sum()
            cut = np.append(total[:steps], weight @ np.where(weight != 0, limit, 0.0) - least)
        return PricedOffer(values[self.offer], self._columns.backing(values), cut)


def best_offer(problem: Problem, limits: tuple[Floats, Floats], gain: Floats) -> PricedOffer:
    """The offer that earns most at this money per MW of each step.

    Raises
    ------
    InfeasibleError
        If no offer within the limits rises with the price and is physical.
    """
    lp = Builder()
    rows = OfferRows(lp, problem, limits)
    lp.earn([(rows.offer, gain)])
    if (found := _solved(lp, float(np.abs(gain).mean()) or 1.0, np.inf)) is None:
        raise InfeasibleError(
            "No offer within the limits given is one that the plant could deliver. Widen them."
        )
    return rows.read(found.values, found.duals)


def best_concave_offer(
    problem: Problem, mw: Floats, value: Floats, *, money: float, seconds: float
) -> PricedOffer | None:
    """The best offer when each step is worth `value` at its rising points `mw`, with the slopes in falling order.

    Both have a row per step. `money` is a typical value of a MW. None if there is no such offer, or no time.
    """
    lp, widths = Builder(), np.diff(mw).T
    rows = OfferRows(lp, problem, (mw[:, 0], mw[:, -1]))
    slopes = np.divide(np.diff(value).T, widths, out=np.zeros(widths.shape), where=widths > NOISE_MW)
    lp.rows([(rows.offer, 1.0), (lp.columns(0 * widths, widths, slopes), -1.0)], mw[:, 0], mw[:, 0])
    found = _solved(lp, money, seconds)
    return None if found is None else rows.read(found.values, found.duals)


def _solved(lp: Builder, money: float, seconds: float) -> Optimum | None:
    found = solve_interior(lp, money, seconds=seconds) if lp.height >= LEAST_INTERIOR_ROWS else None
    return found or solve_lp(lp, money, seconds, on_tree=True)
