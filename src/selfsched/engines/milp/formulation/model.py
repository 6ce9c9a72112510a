"""Model TMS of Pan and Guan with every rule of a Problem, and the way between its columns and a Schedule."""

from dataclasses import dataclass

import numpy as np

from selfsched.core.arrays import Bools, Floats, Ints
from selfsched.core.problem import Problem
from selfsched.core.schedule import Schedule
from selfsched.core.tolerances import AUDIT_MW
from selfsched.engines.lp.builder import Term
from selfsched.engines.lp.position import OfferColumns
from selfsched.engines.milp.formulation.blocks import Implied, NamedBlocks
from selfsched.engines.milp.formulation.objective import add_objective
from selfsched.engines.milp.formulation.places import Places
from selfsched.engines.milp.formulation.program import Program
from selfsched.engines.milp.formulation.reserves import add_sales, add_unit_room
from selfsched.engines.milp.formulation.settlement import Tangents, add_settlement
from selfsched.engines.milp.formulation.stores import StoreColumns, netted, possibly_exclusive
from selfsched.engines.milp.formulation.trading import Meter, add_trading
from selfsched.engines.milp.formulation.units import add_unit


@dataclass(frozen=True, kw_only=True, eq=False)
class DecisionColumns:
    """Column numbers. Those of assets have a row per asset and an entry per node.

    With one status per period, the nodes of a period share their `on` and `start`. `charge` and `discharge` are
    set points. `reserve` is by product and block, and `held` by product, asset and node. For the rest, see
    `PositionColumns` and `SettlementColumns`.
    """

    offer: Ints
    selling: Ints
    position: OfferColumns
    deviation: Ints
    square: Ints
    reserve: Ints
    held: Ints
    farms: Ints
    on: Ints
    start: Ints
    output: Ints
    charge: Ints
    discharge: Ints
    level: Ints


@dataclass(frozen=True, kw_only=True, eq=False)
class MilpModel(Program):
    """A problem as a program. `exclusive` and `tangents` are those that `build_model` was given.

    `rows` and `column_blocks` map names such as "delivery" and "unit0_ramp_up" to numbers. `row_at` and
    `column_at` give the node, period, step or outcome of each.
    """

    problem: Problem
    exclusive: Bools
    tangents: Tangents
    columns: DecisionColumns
    rows: dict[str, Ints]
    column_blocks: dict[str, Ints]
    row_at: Ints
    column_at: Ints
    implied: tuple[Implied, ...]

    def schedule(self, values: Floats) -> Schedule:
        """Round the statuses, net each store's flows, and curtail what that pushes over the export limit."""
        problem, columns, position = self.problem, self.columns, self.problem.position
        values, units = np.clip(values, self.lower, self.upper) + 0.0, len(problem.plant.units)
        on, held = values[columns.on] > 0.5, values[columns.held]
        least = np.array([0.0 if unit.run_up_mw else unit.min_mw for unit in problem.plant.units])[:, None]
        output = np.where(on, np.maximum(values[columns.output], least), 0.0)
        charge, discharge = netted(problem, values[columns.charge], values[columns.discharge])
        upward = np.array([product.direction == "up" for product in problem.market.reserves], dtype=bool)
        called = (
            np.array([product.deployed_share for product in problem.market.reserves])[:, None, None] * held
        )
        up, down = called[upward].sum(0), called[~upward].sum(0)
        firm = (output - up[:units] + down[:units]).sum(0) + discharge.sum(0) - charge.sum(0)
        farms = self._curtailed(values[columns.farms], firm + held[upward].sum((0, 1)))
        offer = self._deliverable(values, firm + farms.sum(0))
        return Schedule(
            day_ahead_mw=position.expected_mw(offer),
            curves=position.curves(offer),
            renewable_mw=farms.sum(0),
            farm_mw=farms if problem.plant.farms else None,
            on=on,
            output_mw=output,
            charge_mw=charge + down[units:],
            discharge_mw=discharge + up[units:],
            level_mwh=values[columns.level],
            reserve_mw=values[columns.reserve][:, position.reserve_block],
            held_mw=held,
            backing=columns.position.backing(values),
        )

    def values(self, schedule: Schedule) -> Floats:
        """The point that stands for a schedule, with every helper column at its best value."""
        return self._values(schedule, 0.0)

    def value(self, schedule: Schedule) -> float:
        """A schedule's objective, as the audit counts it."""
        return float(self.objective @ self._values(schedule, AUDIT_MW) + self.offset)

    def _values(self, schedule: Schedule, forgiven_mw: float) -> Floats:
        values = np.append(np.zeros(len(self.lower)), 1.0)
        for columns, rule, forgiven in self.implied:
            found = rule(schedule, values)
            values[columns] = found * (found > forgiven_mw) if forgiven else found
        return values[:-1]

    def _curtailed(self, farms: Floats, others_mw: Floats) -> Floats:
        for row, farm in enumerate(self.problem.plant.renewables):
            if farm.curtailable:
                over = farms.sum(0) + others_mw - self.problem.plant.export_limit_mw
                farms[row] -= np.clip(over, 0.0, farms[row])
        return farms

    def _deliverable(self, values: Floats, delivered_mw: Floats) -> Floats:
        """The offer by step, without the solver's rounding."""
        position, columns, offer = self.problem.position, self.columns, values[self.columns.offer]
        if not position.fixed and columns.selling.size:
            offer = np.where(values[columns.selling] > 0.5, offer, np.minimum(offer, 0.0))
        if not self.problem.settlement.may_be_short:
            np.minimum.at(offer, position.step_of_node, np.maximum(delivered_mw, 0.0))
        return position.cut_to_rise(offer)


def build_model(
    problem: Problem, *, tight: bool = False, exclusive: Bools | None = None, tangents: Tangents | None = None
) -> MilpModel:
    """The paper's plain formulation, or with `tight` the same schedules under a stronger LP relaxation.

    Parameters
    ----------
    exclusive
        By store and node, where a binary keeps charging and discharging apart. The default makes the model exact,
        and fewer make it a relaxation.
    tangents
        Where price impact is bounded from below. With price impact the model is always a relaxation.
    """
    plant, tree, hours, blocks = problem.plant, problem.tree, problem.market.period_hours, NamedBlocks()
    exclusive, tangents = (
        possibly_exclusive(problem) if exclusive is None else exclusive,
        tangents or Tangents(),
    )
    nodes = Places(tree.parent, tree.period, problem.conditions.day)

    def table(rows: list[Ints]) -> Ints:
        return np.array(rows, dtype=np.int64).reshape(len(rows), tree.size)

    reserve, held = add_sales(blocks, problem)
    units = [add_unit(blocks, problem, row, nodes, tight) for row in range(len(plant.units))]
    for row, unit in enumerate(units):
        add_unit_room(blocks, problem, row, unit, held.of(row))
    stores = [StoreColumns(blocks, problem, row, nodes, held) for row in range(len(plant.stores))]
    for store, apart in zip(stores, exclusive, strict=True):
        if tight:
            store.tighten()
        store.keep_apart(apart)
    farms, output = _add_farms(blocks, problem), table([unit.output for unit in units])
    charge = table([store.charge for store in stores])
    net: list[Term] = [(farms, 1.0), (output, 1.0), *(term for store in stores for term in store.net)]
    most_import = np.minimum(blocks.lp.bounds()[1][charge].sum(0), plant.import_limit_mw)
    meter = Meter(held.set_point(net), most_import, held)
    position = add_trading(blocks, problem, meter)
    settlement = add_settlement(blocks, problem, meter, position, tangents)
    cost: list[Term] = [
        (farms, -hours * np.array([[farm.production_credit] for farm in plant.renewables], dtype=float)),
        (held.columns, -hours * problem.reserve_price[:, None]),
        *(term for unit in units for term in unit.cost),
        *(term for store in stores for term in store.cost),
        *settlement.cost,
    ]
    add_objective(blocks, problem, position.steps.offer[problem.position.step_of_node], net, cost)
    columns = DecisionColumns(
        offer=position.steps.offer,
        selling=position.selling,
        position=position.steps,
        deviation=settlement.deviation,
        square=settlement.square,
        reserve=reserve,
        held=held.columns,
        farms=farms,
        on=table([unit.commitment.on for unit in units]),
        start=table([unit.commitment.start for unit in units]),
        output=output,
        charge=charge,
        discharge=table([store.discharge for store in stores]),
        level=table([store.level for store in stores]),
    )
    return MilpModel(
        **vars(Program.of(blocks.lp)),
        problem=problem,
        exclusive=exclusive,
        tangents=tangents,
        columns=columns,
        rows=blocks.row_blocks,
        column_blocks=blocks.column_blocks,
        row_at=np.concatenate(blocks.row_at),
        column_at=np.concatenate(blocks.column_at),
        implied=tuple(blocks.implied),
    )


def _add_farms(blocks: NamedBlocks, problem: Problem) -> Ints:
    at, named, rows = np.arange(problem.tree.size), bool(problem.plant.farms), []
    for row, (farm, mw) in enumerate(zip(problem.plant.renewables, problem.farm_mw, strict=True)):
        rows.append(
            blocks.columns(f"farm{row}_mw" if named else "renewable_mw", at, mw * (not farm.curtailable), mw)
        )
    blocks.imply(
        np.array(rows), lambda schedule, _: np.asarray(schedule.farm_mw if named else schedule.renewable_mw)
    )
    return np.array(rows)
