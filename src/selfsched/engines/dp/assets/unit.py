"""One unit's DP: its best schedule on the tree at given prices, under every rule of its own."""

from functools import cached_property

import numpy as np

from selfsched.core.arrays import Bools, Floats, Ints
from selfsched.engines.dp.assets.bands import PaidBands
from selfsched.engines.dp.assets.holding import PricedReserve
from selfsched.engines.dp.assets.nodes import Nodes
from selfsched.engines.dp.assets.piecewise.segments import corners
from selfsched.engines.dp.assets.units.in_segments import SegmentSweeps
from selfsched.engines.dp.assets.units.model import UnitModel
from selfsched.engines.dp.assets.units.on_grid import GridSweeps
from selfsched.engines.dp.assets.units.rules import RUNNING_UP, WAS_OFF, WAS_ON, UnitDecisions, UnitInputs
from selfsched.engines.dp.assets.units.runs import best_commitment


class UnitDP:
    """Keeps its tables between passes, and recomputes the nodes marked in `dirty` and their ancestors.

    Parameters
    ----------
    price, bonus, held_price
        By node, weighted: money per MW of mean output, for being on, and (by product) per MW of reserve held.
    weight
        By node, the weight of costs.
    dirty
        Whoever changes one of those arrays at a node marks the node here. All are kept by reference.
    """

    def __init__(
        self,
        model: UnitModel,
        nodes: Nodes,
        *,
        price: Floats,
        bonus: Floats,
        weight: Floats,
        dirty: Bools,
        held_price: Floats | None = None,
    ) -> None:
        self.model, self.nodes, size = model, nodes, len(nodes.parent)
        lowest_mw, highest_mw = np.zeros((2, size))
        self.inputs = UnitInputs(
            price, bonus, weight, lowest_mw, highest_mw, np.zeros(size, np.int64), dirty, PaidBands.none(size)
        )
        self._holding = PricedReserve.unrestricted(model.products, nodes, held_price)
        self._chosen = UnitDecisions(np.zeros(size, np.int64), np.zeros(size), np.zeros(size))
        self._roots = np.flatnonzero(nodes.parent < 0)
        self._on_grid = None
        if model.grid is not None:
            self._on_grid = GridSweeps(model.status, model.grid, nodes, self.inputs, self._chosen)
        self._sweeps: GridSweeps | SegmentSweeps = self._on_grid or self._in_segments
        self.restrict(np.zeros(size, np.int64), np.full(size, model.modes - 1))

    @cached_property
    def _in_segments(self) -> SegmentSweeps:
        return SegmentSweeps(self.model, self.nodes, self.inputs, self._holding, self._chosen)

    @property
    def phase(self) -> Ints:
        return self._chosen.phase

    @property
    def on(self) -> Bools:
        return self._chosen.phase >= RUNNING_UP

    @property
    def output_mw(self) -> Floats:
        return self._chosen.output_mw

    @property
    def given_mw(self) -> Floats:
        """Under the name that a store has for its net discharge."""
        return self._chosen.output_mw

    @property
    def held_mw(self) -> Floats:
        return self._holding.held_mw

    @property
    def switch_cost(self) -> Floats:
        """By node, every cost that the cost curve does not give."""
        return self._chosen.switch_cost + self.model.owed_cost * (self.nodes.parent < 0)

    @property
    def mode(self) -> Ints:
        """By node: 0 if off, else the convex piece of the cost curve that it is on, counted from 1."""
        if self.model.modes == 2:
            return self.on.astype(np.int64)
        piece = np.searchsorted(self.model.piece_ends[1:-1], self.output_mw) + 1
        return np.clip(piece, *self._modes) * self.on

    def restrict(
        self,
        low_mode: Ints,
        high_mode: Ints,
        lowest_mw: Floats | float = 0.0,
        longest_rest: Ints | None = None,
    ) -> None:
        """Allow, by node, only these modes, and no less than `lowest_mw` while on. The unit's calendar holds too.

        `longest_rest` is as in `UnitInputs`. A commitment that all scenarios share ignores it.
        """
        model, inputs, period = self.model, self.inputs, self.nodes.period
        self._modes = low_mode, high_mode = np.array(low_mode, np.int64), np.array(high_mode, np.int64)
        longest = len(model.may_rest) if longest_rest is None else longest_rest
        longest = np.where((low_mode <= 0) & model.may_rest[period], longest, 0)
        may_run = (high_mode >= np.maximum(low_mode, 1)) & model.may_run[period]
        lowest = np.maximum(
            lowest_mw, np.where(low_mode > 1, model.piece_ends.take(low_mode - 1, mode="clip"), 0)
        )
        top = np.minimum(model.piece_ends.take(high_mode, mode="clip"), model.output.limit_mw[period])
        highest = np.where(may_run, top, -1.0)
        inputs.dirty[
            (longest != inputs.longest_rest) | (lowest != inputs.lowest_mw) | (highest != inputs.highest_mw)
        ] = True
        inputs.longest_rest[:], inputs.lowest_mw[:], inputs.highest_mw[:] = longest, lowest, highest
        self._sweeps.take_limits(model.status.counting_past(inputs.longest_rest))

    def choose_sweeps(self) -> None:
        """After the bands have changed. With any, the best output need not lie on the grid."""
        sweeps = self._on_grid if self._on_grid and not self.inputs.bands.number.any() else self._in_segments
        if sweeps is not self._sweeps:
            self._sweeps, self.inputs.dirty[:] = sweeps, True
            sweeps.take_limits(self.model.status.counting_past(self.inputs.longest_rest))

    def limit_held(self, least_mw: Floats, most_mw: Floats) -> None:
        """Allow, by product and node, only so much reserve. The products' own limits hold too."""
        most_mw = np.minimum(most_mw, self.model.products.most_mw[:, self.nodes.period])
        self.inputs.dirty[self._holding.limit(least_mw, most_mw)] = True

    def pay_for_running(self, bonus: Floats) -> None:
        """Change the bonus, and mark the nodes at which it moved."""
        self.inputs.dirty[bonus != self.inputs.bonus] = True
        self.inputs.bonus[:] = bonus

    def solve(self) -> float:
        """The unit's best value, or less than POSSIBLE when no schedule obeys its rules."""
        self.price_nodes()
        return self.sweep()

    def price_nodes(self) -> None:
        """The first half of `solve`. Two processes can each compile the kernels of one half."""
        self._sweeps.price_nodes()

    def sweep(self) -> float:
        """The second half of `solve`."""
        model = self.model
        owed = model.owed_cost and model.owed_cost * float(self.inputs.weight[self._roots].sum())
        if not model.shared:
            return self._sweeps.solve() - owed
        commitment = best_commitment(model.status, model.output, self._sweeps.spells())
        self._sweeps.follow(commitment)
        self._chosen.switch_cost[:] = commitment.switch_cost[self.nodes.period]
        self.inputs.dirty[:] = False
        return commitment.value - owed

    def first_values(self) -> tuple[Floats, Floats, float]:
        """After `solve`, for a tree with one root.

        Returns mean outputs at which the unit can spin at the root and the value of each, and the value of its
        staying off if it was off. Neither counts what the root earns for output or for running.
        """
        status, output, inputs = self.model.status, self.model.output, self.inputs
        starts, low, high = status.initial == WAS_OFF, 0.0, self.model.unit.max_mw
        if starts or output.first_arrives:
            high = output.start_mw
        elif status.initial == WAS_ON:
            low, high = output.initial_mw - output.down_mw, output.initial_mw + output.up_mw
        segments, off_values = self._sweeps.first_values(starts)
        mw, value = corners(segments, low, high)
        start_cost = starts * (status.first_start_cost[0] + status.start_extra[0])
        return mw, value - inputs.price[0] * mw - inputs.bonus[0] - start_cost, float(off_values[-1])
