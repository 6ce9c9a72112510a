"""What an engine returns."""

import math
from dataclasses import dataclass
from typing import Literal

from selfsched.core.schedule import Schedule

Status = Literal["optimal", "time_limit", "interrupted"]

SMALLEST_GAP = 1e-8  # what floating point and the LP's tolerances can prove; smaller requests mean this


def relative_gap(objective: float, bound: float) -> float:
    if not (math.isfinite(objective) and math.isfinite(bound)):
        return math.inf
    return (bound - objective) / max(abs(objective), 1.0)


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution:
    """Not yet audited. `objective` is the engine's own figure, and `bound` is inf when none was proven."""

    schedule: Schedule
    objective: float
    bound: float
    status: Status
    engine: str

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)
