"""A node of the branch-and-bound tree."""

from dataclasses import dataclass

from selfsched.engines.dp.model import Model
from selfsched.engines.dp.relaxation.multipliers import PackedDuals
from selfsched.engines.dp.relaxation.region import Region
from selfsched.engines.dp.search.splits import Split

CHILD_AGE = 1200  # short steps keep what the parent has reached, and their gains grow where the split matters


@dataclass(eq=False)
class Branch:
    """`bound` holds for every schedule in `region`.

    Attributes
    ----------
    settled, split
        Whether the bound has stopped falling, and then where to split. None if the relaxation mixes nothing.
    is_child
        Whether it came from a split, and so started from multipliers that had settled.
    banded
        Whether its bound is tightened by bands.
    """

    region: Region
    bound: float
    duals: PackedDuals
    settled: bool = False
    split: Split | None = None
    is_child: bool = False
    banded: bool = False
    stalls: int = 0

    def children(self, model: Model, split: Split) -> "list[Branch]":
        """Two branches that cover this one."""
        duals = self.duals.aged(max(CHILD_AGE, 0.6 * self.duals.age))
        return [
            Branch(region, self.bound, duals, is_child=True, banded=self.banded)
            for region in split.regions(model, self.region)
        ]
