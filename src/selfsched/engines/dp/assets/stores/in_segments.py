"""A store's DP with a value function of any shape, which takes every rule, and the tables that it keeps."""

from selfsched.core.arrays import Floats, Ints
from selfsched.engines.dp.assets.holding import PricedReserve
from selfsched.engines.dp.assets.nodes import Nodes
from selfsched.engines.dp.assets.piecewise.segments import SegmentPool
from selfsched.engines.dp.assets.piecewise.table import CLAIMS_PER_SEGMENT, Table
from selfsched.engines.dp.assets.stores import reserve_kernels, segment_kernels
from selfsched.engines.dp.assets.stores.model import StoreDecisions, StoreInputs, StoreModel
from selfsched.engines.dp.assets.stores.reserve_kernels import StoreReserves
from selfsched.engines.dp.assets.stores.segment_kernels import PricedStore


class ExactSweeps:
    """Exact, unless a function outgrows its table. A simpler one above it then takes its place."""

    def __init__(
        self,
        model: StoreModel,
        nodes: Nodes,
        inputs: StoreInputs,
        chosen: StoreDecisions,
        *,
        modes: Ints,
        holding: PricedReserve,
    ) -> None:
        size, most = len(nodes.parent), model.most_segments
        pool = SegmentPool.with_room(CLAIMS_PER_SEGMENT * size * most, most, model.rules.tolerance)
        self._store = PricedStore(nodes, model.rules, inputs, modes, pool, Table.empty(size, 1, pool.tables))
        self._reserves = StoreReserves.of(model, holding) if model.products.any else None
        self._chosen = chosen

    def solve(self) -> float:
        """An upper bound on the store's value."""
        if self._reserves is None:
            segment_kernels.sweep_back(self._store)
            return segment_kernels.sweep_forward(self._store, self._chosen)
        reserve_kernels.sweep_back(self._store, self._reserves)
        return reserve_kernels.sweep_forward(self._store, self._reserves, self._chosen)

    def first_future(self) -> Floats:
        """After `solve`: the future's value by the energy at the first node's end, as segments."""
        return self._store.pool.rows[slice(*segment_kernels.future(self._store, 0))]
