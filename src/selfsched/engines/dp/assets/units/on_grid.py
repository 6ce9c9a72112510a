"""A unit's DP on a grid of outputs, with the tables that it keeps between passes."""

import numpy as np

from selfsched.core.arrays import Floats
from selfsched.engines.dp.assets.nodes import Nodes
from selfsched.engines.dp.assets.units import grid_kernels
from selfsched.engines.dp.assets.units.grid import GridRules, level_below
from selfsched.engines.dp.assets.units.grid_kernels import GridTables
from selfsched.engines.dp.assets.units.rules import StatusRules, UnitDecisions, UnitInputs
from selfsched.engines.dp.assets.units.runs import Commitment, Spells
from selfsched.engines.dp.impossible import IMPOSSIBLE, POSSIBLE


class GridSweeps:
    """For a unit with no reserve, run-up, limit on starts or bands."""

    def __init__(
        self, status: StatusRules, rules: GridRules, nodes: Nodes, inputs: UnitInputs, chosen: UnitDecisions
    ) -> None:
        size = len(nodes.parent)
        self._status, self._rules, self._nodes, self._inputs, self._chosen = (
            status,
            rules,
            nodes,
            inputs,
            chosen,
        )
        self._tables = GridTables(
            np.full(rules.cells, IMPOSSIBLE),
            np.zeros((size, len(status.start_cost) + 1)),
            np.zeros(size),
            np.zeros(2 * (int(rules.rows[0]) + 2) * rules.stride),
            *np.zeros((4, size), dtype=np.int64),
        )

    def take_limits(self, status: StatusRules) -> None:
        """After the inputs' limits changed, with the off-states that they need.

        Rounding the lowest output down keeps the DP exact for a larger region.
        """
        if (states := len(status.start_cost) + 1) != self._tables.off_value.shape[1]:
            self._tables = self._tables._replace(off_value=np.zeros((len(self._nodes.parent), states)))
            self._status, self._inputs.dirty[:] = status, True
        self._tables.lowest[:] = level_below(self._rules.mw, self._inputs.lowest_mw)
        self._tables.highest[:] = level_below(self._rules.mw, self._inputs.highest_mw)

    def price_nodes(self) -> None:
        """Nothing to do: the backward sweep prices each node as it goes."""

    def solve(self) -> float:
        """With a commitment for each scenario."""
        arguments = self._nodes, self._status, self._rules, self._inputs, self._tables
        grid_kernels.sweep_back(*arguments)
        return grid_kernels.sweep_forward(*arguments, self._chosen)

    def spells(self) -> Spells:
        """The value of each run and rest that all scenarios could share."""
        nodes, periods = self._nodes, len(self._status.day)
        grid_kernels.sweep_back(nodes, self._status, self._rules, self._inputs, self._tables)
        runs = np.zeros((periods + 1, periods + 1))
        grid_kernels.value_runs(nodes, self._status, self._rules, self._tables, runs)
        rest = IMPOSSIBLE * np.bincount(nodes.period[self._inputs.longest_rest == 0], minlength=periods)
        return Spells(runs, np.array([rest, rest]))

    def follow(self, commitment: Commitment) -> None:
        """Choose the outputs for a shared commitment."""
        grid_kernels.follow_runs(
            self._nodes, self._status, self._rules, self._tables, commitment.until, self._chosen
        )

    def first_values(self, starts: bool) -> tuple[Floats, Floats]:
        """After `solve`: the value of spinning at the first node, as lone points, and those of its off-states."""
        rules = self._rules
        first = rules.offset[0] + starts * (rules.rows[0] - 1) * rules.stride
        value = self._tables.on_value[first : first + len(rules.mw)]
        points = np.column_stack([rules.mw, rules.mw, value, 0 * value])
        return points[value > POSSIBLE], self._tables.off_value[0]
