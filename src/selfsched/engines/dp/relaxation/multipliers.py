"""The Lagrange multipliers, and where an ascent on them stands."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from selfsched.core.arrays import Bools, Floats, Ints
from selfsched.engines.dp.assets.bands import MOST_BANDS
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.relaxation.bands.rows import NO_BANDS, Bands
from selfsched.engines.dp.relaxation.coupling import KERNEL_FAMILIES
from selfsched.engines.dp.relaxation.coupling_kernels import HISTORY
from selfsched.engines.dp.relaxation.offer.offers import Mixture


class Families(NamedTuple):
    """The columns of a node's multipliers that follow the kernel's own. Each is empty if the problem lacks its rows.

    Attributes
    ----------
    fleet
        For each of the largest units, that it runs where the offer needs it.
    imports
        That delivery less downward reserve keeps the import limit.
    deviation
        That the deviation which is settled is delivery less the award.
    held
        For each reserve, that what is held is what was sold.
    cycles
        For each store that has one, its limit on a day's discharge.
    """

    fleet: range
    imports: range
    deviation: range
    held: range
    cycles: range

    @classmethod
    def of(cls, model: Model) -> "Families":
        cycling = sum(store.limits_cycles for store in model.stores)
        counts = len(model.fleet), model.limits_import, model.imbalance is not None, model.products, cycling
        ranges = [range(KERNEL_FAMILIES)]
        for count in counts:
            ranges.append(range(ranges[-1].stop, ranges[-1].stop + count))
        return cls(*ranges[1:])

    @property
    def width(self) -> int:
        return self.cycles.stop


class Multipliers(NamedTuple):
    """All that a bound depends on, apart from its region. A mean of several is valid too.

    Attributes
    ----------
    node
        By node and family, per MWh.
    density
        By outcome, its weight in the CVaR. Empty without risk aversion.
    cut
        One inequality cut[:-1] @ offer <= cut[-1] that every physical position obeys, in money.
    band
        By row of the `Bands` that go with them, money per hour. Empty if none is priced.
    """

    node: Floats
    density: Floats
    cut: Floats
    band: Floats

    @classmethod
    def zero(cls, model: Model) -> "Multipliers":
        return cls(
            np.zeros((model.size, Families.of(model).width)),
            np.ones(len(model.paths) if model.risky else 0),
            np.zeros(model.first_stage.steps + 1),
            np.zeros(0),
        )

    def copy(self) -> "Multipliers":
        return Multipliers(*(part.copy() for part in self))


@dataclass
class Duals:
    """Where an ascent stands.

    Attributes
    ----------
    history, band_history
        What `Steps` remembers of each multiplier: by node and family, and by band as a family of one.
    mixture
        The distribution of the position.
    bands
        The rows that `multipliers.band` prices.
    age
        Steps shrink with it. It counts passes, and jumps when they gain nothing.
    """

    multipliers: Multipliers
    history: Floats
    band_history: Floats
    mixture: Mixture
    bands: Bands
    age: float

    @classmethod
    def at(cls, multipliers: Multipliers, position_mw: Floats, age: float = 0.0) -> "Duals":
        """With no bands, and no history of steps."""
        history, none = np.zeros((*multipliers.node.shape, HISTORY)), np.zeros((0, 1, HISTORY))
        return cls(multipliers, history, none, Mixture.at(position_mw), NO_BANDS, age)

    def copy(self) -> "Duals":
        return replace(
            self,
            multipliers=self.multipliers.copy(),
            history=self.history.copy(),
            band_history=self.band_history.copy(),
        )

    def exchange_bands(self, kept: Bools, found: Bands) -> None:
        """Keep some of the bands, and add others at a price of 0 where their nodes have room."""
        old = self.bands.where(kept)
        fits = np.bincount(old.node, minlength=len(self.history))[found.node] < MOST_BANDS
        new = found.where(fits)
        order = np.argsort(np.append(old.node, new.node), kind="stable")

        def joined(before: np.ndarray, added: np.ndarray) -> np.ndarray:
            return np.concatenate([before.reshape(len(before), *added.shape[1:]), added])[order]

        self.bands = Bands(*map(joined, old, new))
        self.band_history = joined(self.band_history[kept], np.zeros((len(new.node), 1, HISTORY)))
        price = joined(self.multipliers.band[kept], np.zeros(len(new.node)))
        self.multipliers = self.multipliers._replace(band=price)


class PackedDuals(NamedTuple):
    """Duals at rest in the search tree. In `duals`, the arrays by node hold only the `nodes` that have a multiplier."""

    nodes: Ints
    duals: Duals

    @classmethod
    def of(cls, duals: Duals) -> "PackedDuals":
        every = duals.multipliers.node
        nodes = np.flatnonzero(np.abs(every) @ np.ones(every.shape[1]))
        multipliers = duals.multipliers._replace(node=every[nodes])
        return cls(
            nodes, replace(duals, multipliers=multipliers, history=duals.history[nodes].astype(np.float32))
        )

    def unpack(self, size: int) -> Duals:
        """A copy for a tree of this many nodes."""
        duals, width = self.duals.copy(), self.duals.history.shape[1]
        by_node, history = np.zeros((size, width)), np.zeros((size, width, HISTORY))
        by_node[self.nodes], history[self.nodes] = duals.multipliers.node, duals.history
        return replace(duals, multipliers=duals.multipliers._replace(node=by_node), history=history)

    def aged(self, age: float) -> "PackedDuals":
        """The same, with steps of another length."""
        return self._replace(duals=replace(self.duals, age=age))

    @property
    def age(self) -> float:
        return self.duals.age

    @property
    def bytes(self) -> int:
        duals = self.duals
        parts = (
            self.nodes,
            duals.history,
            duals.band_history,
            *duals.multipliers,
            *duals.mixture,
            *duals.bands,
        )
        return sum(part.nbytes for part in parts)
