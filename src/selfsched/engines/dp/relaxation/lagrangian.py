"""The Lagrangian relaxation: at any multipliers within their limits, its value is an upper bound on the objective."""

import numpy as np

from selfsched.core.arrays import Bools, Floats
from selfsched.engines.dp.assets.bands import MOST_BANDS
from selfsched.engines.dp.assets.store import StoreDP
from selfsched.engines.dp.assets.unit import UnitDP
from selfsched.engines.dp.model import Model, Weights
from selfsched.engines.dp.position_lp import PricedOffer, best_concave_offer
from selfsched.engines.dp.relaxation import coupling_kernels
from selfsched.engines.dp.relaxation.bands.rows import NO_BANDS, BandRows, Bands
from selfsched.engines.dp.relaxation.coupling import DELIVER, KERNEL_FAMILIES, coupling_of
from selfsched.engines.dp.relaxation.coupling_kernels import Prices, Response
from selfsched.engines.dp.relaxation.cover_kernels import KINKS_PER_NODE
from selfsched.engines.dp.relaxation.fleet import Fleet
from selfsched.engines.dp.relaxation.market_rows import MarketRows
from selfsched.engines.dp.relaxation.multipliers import Families, Multipliers
from selfsched.engines.dp.relaxation.offer.grid import Kinks, value_grid
from selfsched.engines.dp.relaxation.offer.offers import Mixture, Offers
from selfsched.engines.dp.relaxation.region import Region, tightened
from selfsched.engines.dp.relaxation.risk import weights_at

PASSES_PER_OFFER_LP = 6  # about what one costs


class Relaxation:
    """One workspace. Each pass reuses what the last one computed, but its result does not depend on it.

    Attributes
    ----------
    units, stores
        The assets' DPs, which hold the last pass's decisions.
    gain
        By first-stage variable, its money per MW at the last pass's multipliers, before the kinks.
    passes
        The work done so far.
    """

    def __init__(self, model: Model) -> None:
        size, stage = model.size, model.first_stage
        self.model, self.families, self.coupling = model, Families.of(model), coupling_of(model)
        dirty = np.ones((len(model.units) + len(model.stores), size), dtype=bool)
        self._dirty, self._weight, self._held_price = dirty, np.zeros(size), np.zeros((model.products, size))
        output, running, net, discharge = np.zeros((4, size))
        self.prices = Prices(
            output, running, net, discharge, dirty[: len(model.units)], dirty[len(model.units) :]
        )
        self.units = [self._unit(row) for row in range(len(model.units))]
        self.stores = [self._store(row) for row in range(len(model.stores))]
        most = (
            KINKS_PER_NODE + 2 * MOST_BANDS * model.takes_bands + 2 ** len(model.fleet) - 1
        ) * size + stage.size
        self.fleet = Fleet(model, self.coupling, most) if model.fleet else None
        self.band_rows = BandRows(model, self.coupling, self.assets)
        extra = self.families.width > self.families.fleet.stop
        self.market_rows = MarketRows(model, self.stores) if extra else None
        self.kinks = Kinks.with_room(stage.size, size, most)
        fixed = not (model.low < model.high).any()
        self.offers = Offers(stage, 1 if fixed else _cells(size / stage.steps))
        self.passes, self._kink_count, self._assets, self.gain = 0, 0, 0.0, model.expected.gain
        self._density = np.zeros(0)
        self._reweight(model.expected)

    def enter(self, region: Region, start: Mixture, bands: Bands = NO_BANDS) -> bool:
        """Restrict the passes that follow to a region. False if it is plainly empty."""
        model, reserve_of_node = self.model, self.model.first_stage.reserve_of_node
        if (found := tightened(model, region)) is None:
            return False
        (low, high, low_mode, high_mode, longest_rest), needed_mw = found
        self.band_rows.lay(bands)
        for row, unit in enumerate(self.units):
            unit.restrict(low_mode[row], high_mode[row], needed_mw[row], longest_rest[row])
        for row, store in enumerate(self.stores, start=len(self.units)):
            store.restrict(low_mode[row], high_mode[row])
        if model.products:
            all_of_it = model.problem.qualifies & model.sole_holder[:, None]
            all_of_it &= not model.problem.position.reserves_fixed
            for row, asset in enumerate(self.assets):
                asset.limit_held(low[reserve_of_node] * all_of_it[:, row, None], high[reserve_of_node])
        self.offers.place(low, high, start)
        return True

    @property
    def assets(self) -> list[UnitDP | StoreDP]:
        return [*self.units, *self.stores]

    def weigh(self, density: Floats) -> Floats:
        """Take the outcomes' weights from this density of the CVaR. Returns the weight of each node's costs."""
        if not np.array_equal(density, self._density):
            self._density = density.copy()
            self._reweight(weights_at(self.model, density))
        return self._weights.weight

    def estimate(self, multipliers: Multipliers) -> float:
        """One pass. The result is at most the bound, since it looks at the positions on the grid only."""
        model, coupling, by_node = self.model, self.coupling, multipliers.node
        self.passes += 1
        if model.risky:
            self.weigh(multipliers.density)
        if model.settlement.may_be_short:
            np.minimum(by_node[:, DELIVER], coupling.short_price, out=by_node[:, DELIVER])
        self.gain = self._weights.gain.copy()
        self.gain[: model.first_stage.steps] -= multipliers.cut[:-1]
        constant = float(multipliers.cut[-1]) + self._price_market_rows(by_node)
        priced, self._kink_count = coupling_kernels.set_prices(coupling, by_node, self.prices, self.kinks)
        for family, row in enumerate(model.fleet, start=KERNEL_FAMILIES):
            self.units[row].pay_for_running(self.prices.running + coupling.mass * by_node[:, family])
        self._kink_count = self.band_rows.charge(multipliers.band, by_node, self.kinks, self._kink_count)
        self._assets = constant + priced + sum(asset.solve() for asset in self.assets)
        if self.fleet is not None:
            self._kink_count = self.fleet.charge(by_node, self.fleet_running, self.kinks, self._kink_count)
        return self._assets + value_grid(self.gain, self.kinks, self._kink_count, self.offers.grid)

    def bound(self) -> float:
        """The proven bound at the multipliers of the last pass. The grid then moves onto the best positions."""
        bound = self._assets + self.offers.exact_maximum(self.gain, self.kinks, self._kink_count)
        if self.offers.adopt_peaks():
            value_grid(self.gain, self.kinks, self._kink_count, self.offers.grid)
        return bound

    def box_above(self, enough: float) -> tuple[Floats, Floats]:
        """After a pass: a box that holds every position of the region that can be worth more than `enough`."""
        bound = self._assets + self.offers.exact_maximum(self.gain, self.kinks, self._kink_count)
        return self.offers.box_within(max(bound - enough, 0.0))

    def best_offer(self, multipliers: Multipliers, seconds: float = np.inf) -> PricedOffer | None:
        """After a pass at these multipliers: the best offer on the grid that rises and is physical."""
        model, grid, steps = self.model, self.offers.grid, self.model.first_stage.steps
        value = grid.value[:steps] + multipliers.cut[:-1, None] * grid.mw[:steps]
        self.passes += PASSES_PER_OFFER_LP
        money = float(model.worth[:steps].mean())
        return best_concave_offer(model.problem, grid.mw[:steps], value, money=money, seconds=seconds)

    def response(self) -> tuple[Response, Floats]:
        """What the assets did in the last pass, and the reserve that they held by product and node."""
        model, held = self.model, np.zeros(self._held_price.shape)
        running, output, discharge, delivered, upward = np.zeros((5, model.size))
        for unit in self.units:
            running += unit.on
            output += unit.output_mw
        for store in self.stores:
            discharge += store.discharge_mw
            delivered -= store.charge_mw
        delivered += output
        delivered += discharge
        if model.products:
            held = sum((asset.held_mw for asset in self.assets), held)
            delivered -= model.called @ held
            upward += model.upward @ held
        return Response(running, output, discharge, delivered, upward, np.zeros((model.size, 4))), held

    def given_mw(self) -> Floats:
        """By asset and node, the last pass's output, or discharge less charge."""
        return np.array([asset.given_mw for asset in self.assets])

    @property
    def fleet_running(self) -> Bools:
        return np.array([self.units[row].on for row in self.model.fleet])

    def _price_market_rows(self, by_node: Floats) -> float:
        if self.market_rows is None:
            return 0.0
        charges = self.market_rows.charge(by_node)
        np.add(self._weights.revenue, charges.delivery, out=self.coupling.revenue)
        self.gain += charges.gain
        self._dirty |= (charges.held != self._held_price).any(axis=0)
        self._held_price[:] = charges.held
        return charges.constant

    def _reweight(self, weights: Weights) -> None:
        model, coupling, settlement = self.model, self.coupling, self.model.settlement
        self._dirty |= weights.weight != self._weight
        self._weights, self._weight[:], coupling.revenue[:] = weights, weights.weight, weights.revenue
        coupling.weighted_hours[:] = weights.weight * model.hours
        if settlement.may_be_short:
            coupling.short_price[:] = (
                weights.weight / model.probability * settlement.penalty + settlement.deterrent
            )
        if self.market_rows is not None:
            self.market_rows.reweight(weights)

    def _unit(self, row: int) -> UnitDP:
        model, prices = self.model, self.prices
        return UnitDP(
            model.units[row],
            model.nodes,
            price=prices.output,
            bonus=np.zeros(model.size) if row in model.fleet else prices.running,
            held_price=self._held_price,
            weight=self._weight,
            dirty=prices.units_dirty[row],
        )

    def _store(self, row: int) -> StoreDP:
        return StoreDP(
            self.model.stores[row],
            self.model.nodes,
            price=self.prices.net,
            reward=self.prices.discharge,
            held_price=self._held_price,
            weight=self._weight,
            dirty=self.prices.stores_dirty[row],
        )


def _cells(nodes_per_step: float) -> int:
    """Kinks are sorted cell by cell, so a very large tree gets more cells to keep each one's list short."""
    return int(max(min(max(2 * nodes_per_step, 16), 256), nodes_per_step / 6))
