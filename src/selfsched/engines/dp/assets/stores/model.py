"""Translate a store into periods and arrays for its DP. Energy counts from the minimum level."""

from typing import NamedTuple

import numpy as np

from selfsched.core.arrays import Bools, Floats
from selfsched.core.assets.storage import Storage
from selfsched.core.problem import Problem
from selfsched.core.tolerances import NOISE_MW
from selfsched.core.tree import LARGEST_VALUE
from selfsched.engines.dp.assets.bands import PaidBands
from selfsched.engines.dp.assets.holding import Products
from selfsched.engines.dp.assets.nodes import Nodes
from selfsched.engines.dp.assets.piecewise.segments import most_segments
from selfsched.engines.dp.assets.stores.cycles import sum_since_day_start

CHARGING, IDLE, DISCHARGING = range(3)  # a store's modes


class StoreRules(NamedTuple):
    """Entry t of `lowest` and `highest` bounds the energy on entering period t. Costs are per MW and period."""

    lowest: Floats
    highest: Floats
    charge_mw: Floats  # by period, as is the next
    discharge_mw: Floats
    end_energy: Floats  # the corners of the concave value of what is left, from lowest[-1] to highest[-1]
    end_money: Floats
    least_charge_mw: float
    least_discharge_mw: float
    keep: float
    added_per_mw: float
    drawn_per_mw: float
    charge_cost: float
    discharge_cost: float
    usable: float
    tolerance: float


class StoreInputs(NamedTuple):
    """By node: money per MW of net output, more money per MW discharged, and the weight of costs."""

    price: Floats
    reward: Floats
    weight: Floats
    dirty: Bools
    bands: PaidBands


class StoreDecisions(NamedTuple):
    """By node: the mean flows, and the energy at the period's end."""

    charge_mw: Floats
    discharge_mw: Floats
    energy: Floats


class StoreModel(NamedTuple):
    """A store on one tree.

    Attributes
    ----------
    sustain_mwh
        By product: the energy, or the room, that each MW held needs.
    mean_limits_mw
        By direction and period: the most mean charge and discharge, calls included.
    reach_mw
        By period, the most that it can discharge.
    concave
        Whether a concave value function serves: no reserves, no least flows, and no price at which it pays to
        waste energy.
    most_segments
        The room for one value function that need not be concave.
    day_ends, allowed_mwh
        By node: whether it ends a day, and the most that its day may discharge.
    limits_cycles
        Whether that limit is within reach.
    """

    store: Storage
    rules: StoreRules
    products: Products
    sustain_mwh: Floats
    mean_limits_mw: Floats
    reach_mw: Floats
    concave: bool
    most_segments: int
    period_hours: float
    probability: Floats
    day_ends: Bools
    allowed_mwh: Floats
    limits_cycles: bool

    @property
    def modes(self) -> int:
        return 3

    @property
    def has_least_flow(self) -> bool:
        return max(self.rules.least_charge_mw, self.rules.least_discharge_mw) > 0

    def cycle_excess_mwh(self, nodes: Nodes, discharge_mw: Floats) -> Floats:
        """At the nodes that end a day, by how much that day's discharge exceeds the limit. Elsewhere 0."""
        total = self.period_hours * discharge_mw
        sum_since_day_start(nodes, self.day_ends, total)
        return np.where(self.day_ends, total - self.allowed_mwh, 0.0)


def store_model(problem: Problem, row: int, nodes: Nodes, probability: Floats) -> StoreModel:
    """The model of the plant's store in this row. `probability` is in the order of `nodes`."""
    store, conditions, hours = problem.plant.stores[row], problem.conditions, problem.market.period_hours
    products = Products.of(problem, len(problem.plant.units) + row)
    rules = _store_rules(problem, row, products.any)
    sustain_h = np.array([reserve.sustain_h for reserve in problem.market.reserves], dtype=float)
    mean_limits = np.array([rules.charge_mw, rules.discharge_mw])
    reach = np.minimum(mean_limits[1], rules.keep * rules.highest[:-1] / rules.drawn_per_mw)
    allowed = np.full(conditions.day[-1] + 1, store.most_discharged_per_day_mwh, dtype=float)
    allowed[0] = max(allowed[0] - problem.state.discharged_today_mwh[row], 0.0)
    can_bind = hours * np.bincount(conditions.day, mean_limits[1]) > allowed
    assets = len(problem.plant.units + problem.plant.stores)
    plain = not (products.any or store.min_charge_mw or store.min_discharge_mw)
    return StoreModel(
        store=store,
        rules=rules,
        products=products,
        sustain_mwh=sustain_h
        * np.where(products.up, 1 / store.discharge_efficiency, store.charge_efficiency),
        mean_limits_mw=mean_limits,
        reach_mw=np.minimum(
            mean_limits[1] if products.share.any() else reach, allowed[conditions.day] / hours
        ),
        concave=plain and not _wasting_pays(rules, hours * _lowest_price(problem)),
        most_segments=max(most_segments(len(nodes.parent), assets), len(rules.end_energy)),
        period_hours=hours,
        probability=probability,
        day_ends=(np.diff(conditions.day, append=-1) != 0)[nodes.period],
        allowed_mwh=allowed[conditions.day][nodes.period],
        limits_cycles=bool(can_bind.any()),
    )


def _lowest_price(problem: Problem) -> float:
    """That the store is likely to face. Behind a full export line, that is what curtailing costs."""
    plant, price = problem.plant, float(problem.tree.real_time_price.min())
    if problem.tree.renewable_mw.max() + sum(unit.min_mw for unit in plant.units) <= plant.export_limit_mw:
        return price
    return min(
        price, *(-farm.production_credit if farm.curtailable else -LARGEST_VALUE for farm in plant.renewables)
    )


def _wasting_pays(rules: StoreRules, price: float) -> bool:
    """Whether charging and discharging at once would earn money at this price per MW and period."""
    return (price - rules.discharge_cost) / rules.drawn_per_mw > (
        price + rules.charge_cost
    ) / rules.added_per_mw


def _store_rules(problem: Problem, row: int, holds_reserve: bool) -> StoreRules:
    store, hours, conditions = problem.plant.stores[row], problem.market.period_hours, problem.conditions
    usable, keep = store.energy_mwh - store.min_mwh, (1 - store.standing_loss_per_h) ** hours
    added_per_mw, drawn_per_mw = hours * store.charge_efficiency, hours / store.discharge_efficiency
    limits = (conditions.charge_mw, conditions.discharge_mw) if holds_reserve else problem.most_flows_mw
    charge_mw, discharge_mw = (np.array(limit[row], dtype=float) for limit in limits)
    added, drawn = (charge_mw * added_per_mw).tolist(), (discharge_mw * drawn_per_mw).tolist()
    needed = [max(store.end_mwh - store.min_mwh, 0.0)]
    for most in added[:0:-1]:
        needed.append(min(max(needed[-1] - most, 0.0) / keep, 2 * usable))
    first = min(max(problem.state.levels_mwh[row] - store.min_mwh, 0.0), usable)
    hair = NOISE_MW if store.min_charge_mw or store.min_discharge_mw else 0.0  # must not bar a least flow
    lowest, highest = [first - hair], [first + hair]
    for need, most_added, most_drawn in zip(reversed(needed), added, drawn, strict=True):
        highest.append(min(keep * highest[-1] + most_added, usable))
        reachable = min(need, highest[-1]) if need <= highest[-1] + NOISE_MW else need
        lowest.append(max(keep * lowest[-1] - most_drawn, reachable))
    tolerance = 1e-11 * max(usable, 1.0)
    end_energy, end_money = _end_value(problem, row, lowest[-1], highest[-1], tolerance)
    return StoreRules(
        lowest=np.array([first, *lowest[1:]], dtype=float),
        highest=np.array([first, *highest[1:]], dtype=float),
        charge_mw=charge_mw,
        discharge_mw=discharge_mw,
        end_energy=end_energy,
        end_money=end_money,
        least_charge_mw=float(store.min_charge_mw),
        least_discharge_mw=float(store.min_discharge_mw),
        keep=float(keep),
        added_per_mw=added_per_mw,
        drawn_per_mw=drawn_per_mw,
        charge_cost=hours * store.charge_cost,
        discharge_cost=hours * store.discharge_cost,
        usable=float(usable),
        tolerance=tolerance,
    )


def _end_value(
    problem: Problem, row: int, low: float, high: float, tolerance: float
) -> tuple[Floats, Floats]:
    """The store's own `end_value` plus the problem's curve, between the least and the most energy left."""
    store = problem.plant.stores[row]
    curve = () if problem.end_value is None else problem.end_value.stores[row]
    corners = [
        mwh - store.min_mwh for mwh, _ in curve if low + tolerance < mwh - store.min_mwh < high - tolerance
    ]
    energy = np.array([low, *corners, high] if high > low + tolerance else [low], dtype=float)
    later = np.interp(energy + store.min_mwh, *np.transpose(curve)) if curve else 0.0
    return energy, store.end_value * energy + later
