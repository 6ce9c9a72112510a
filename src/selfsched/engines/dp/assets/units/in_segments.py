"""A unit's DP with piecewise-linear values, which takes any figures and every rule, and the tables that it keeps."""

import numpy as np

from selfsched.core.arrays import Floats
from selfsched.engines.dp.assets.holding import PricedReserve
from selfsched.engines.dp.assets.nodes import Nodes
from selfsched.engines.dp.assets.piecewise.parametric import NodeProgram
from selfsched.engines.dp.assets.piecewise.segments import SegmentPool
from selfsched.engines.dp.assets.piecewise.table import BEGIN, CLAIMS_PER_SEGMENT, END, Table
from selfsched.engines.dp.assets.units import segment_plans, segment_tables, segment_values
from selfsched.engines.dp.assets.units.model import USUAL_HELD_SEGMENTS, UnitModel
from selfsched.engines.dp.assets.units.rules import (
    RUNNING_UP,
    SPINNING,
    UNLIMITED,
    StatusRules,
    UnitDecisions,
    UnitInputs,
)
from selfsched.engines.dp.assets.units.runs import Commitment, Spells
from selfsched.engines.dp.assets.units.segment_tables import (
    FREE_TO_STOP,
    PricedUnit,
    SegmentTables,
    UnitReserves,
)


class SegmentSweeps:
    """Exact, unless a function outgrows its table. A simpler one above it then takes its place."""

    def __init__(
        self,
        model: UnitModel,
        nodes: Nodes,
        inputs: UnitInputs,
        holding: PricedReserve,
        chosen: UnitDecisions,
    ) -> None:
        self._unit = PricedUnit(nodes, model.status, model.output, inputs, _tables(model, len(nodes.parent)))
        self._states, self._chosen = (
            np.zeros((len(nodes.parent), segment_plans.STATE_COLUMNS), np.int64),
            chosen,
        )
        self._reserves: UnitReserves | None = None
        if model.products.any:
            rows = model.reserve_rows
            program = NodeProgram.of(np.pad(rows.matrix, ((0, 0), (1, 0))))
            program.limit[2:], program.rate[:2] = rows.response_mw, (-1.0, 1.0)
            self._reserves = UnitReserves(rows, holding, program)

    def take_limits(self, status: StatusRules) -> None:
        """After the inputs' limits changed, with the off-states that they need."""
        unit, (size, layers, states) = self._unit, self._unit.tables.off_value.shape
        if len(status.start_cost) + 1 != states:
            tables = unit.tables._replace(off_value=np.zeros((size, layers, len(status.start_cost) + 1)))
            self._unit, unit.inputs.dirty[:] = unit._replace(status=status, tables=tables), True

    def solve(self) -> float:
        """With a commitment for each scenario."""
        value = segment_plans.solve(self._unit, self._states, self._chosen)
        self._choose_reserves()
        return value

    def spells(self) -> Spells:
        """The value of each run and rest that all scenarios could share."""
        unit, periods = self._unit, len(self._unit.status.day)
        by_end = np.zeros((periods + 1, periods + 1))
        for end in range(1, periods + 1):
            segment_plans.hold_shared(unit, end * (np.arange(periods) < end))
            segment_plans.value_shared(unit, end, by_end[end])
        rests = [np.bincount(unit.nodes.period, value) for value in unit.tables.rest_value.T[:RUNNING_UP]]
        return Spells(np.ascontiguousarray(by_end.T), np.array(rests))

    def follow(self, commitment: Commitment) -> None:
        """Choose the outputs and reserves for a shared commitment."""
        period = self._unit.nodes.period
        self._chosen.phase[:], self._chosen.output_mw[:] = (
            commitment.phase[period],
            commitment.run_up_mw[period],
        )
        segment_plans.hold_shared(self._unit, commitment.until)
        segment_plans.follow_shared(self._unit, self._chosen)
        self._unit.inputs.dirty[:] = True
        self._choose_reserves()

    def first_values(self, starts: bool) -> tuple[Floats, Floats]:
        """After `solve`: the value of spinning at the first node, as segments, and those of its off-states."""
        unit, status = self._unit, self._unit.status
        layer = status.first_starts + (starts and status.most_starts != UNLIMITED)
        kind, last = FREE_TO_STOP + layer, min(status.min_up, len(status.day)) - 1
        if layer == status.layers:
            return np.zeros((0, 4)), unit.tables.off_value[0, status.first_starts]
        if starts and last > 0:
            kind = segment_values.hold_on(unit, 0, layer, 0, last)
        span = unit.tables.functions.spans[0, kind]
        return unit.tables.pool.rows[span[BEGIN] : span[END]], unit.tables.off_value[0, status.first_starts]

    def price_nodes(self) -> None:
        """Before `solve` or `spells`: what each node earns by itself."""
        nodes, _, output, inputs, tables = self._unit
        segment_tables.price_output(nodes, output, inputs, tables)
        if self._reserves is not None:
            segment_tables.price_reserves(nodes, output, inputs, tables, self._reserves)

    def _choose_reserves(self) -> None:
        nodes, _, output, inputs, tables = self._unit
        if self._reserves is not None:
            segment_tables.choose_reserves(
                nodes, output, tables.pool, self._reserves, self._chosen, inputs.dirty
            )
        inputs.dirty[:] = False


def _tables(model: UnitModel, size: int) -> SegmentTables:
    layers, most = model.status.layers, model.most_segments
    slots, first_held = model.held_slots, FREE_TO_STOP + layers
    kept_rows = CLAIMS_PER_SEGMENT * size * first_held * most
    rows = kept_rows + size * (most + slots * USUAL_HELD_SEGMENTS)
    pool = SegmentPool.with_room(rows, most, 2e-12 * max(model.unit.max_mw, 1.0))
    start_value, arrival_value, arrival_mw = np.zeros((3, size, layers))
    return SegmentTables(
        pool=pool,
        functions=Table.empty(size, first_held + slots, pool.tables, pool.tables + kept_rows),
        first_held=first_held,
        held_rows=pool.tables + kept_rows,
        held_run=np.zeros((size, slots), np.int64),
        rest_value=np.zeros((size, SPINNING)),
        off_value=np.zeros((size, layers, len(model.status.start_cost) + 1)),
        start_value=start_value,
        arrival_value=arrival_value,
        arrival_mw=arrival_mw,
        first_stop=np.zeros((size, layers), np.int64),
        queue=np.zeros(size, np.int64),
        trial_mw=np.zeros(size),
    )
