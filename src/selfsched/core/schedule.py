"""The decisions: a day-ahead offer per period, and set points at every node."""

from dataclasses import dataclass

from selfsched.core.arrays import Bools, Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Schedule:
    """Asset arrays have a row per unit or store and a column per node. Levels are at the period's end."""

    day_ahead_mw: Floats
    renewable_mw: Floats
    on: Bools
    output_mw: Floats
    charge_mw: Floats
    discharge_mw: Floats
    level_mwh: Floats

    @property
    def net_mw(self) -> Floats:
        """What passes the meter at each node."""
        return self.renewable_mw + self.output_mw.sum(0) + self.discharge_mw.sum(0) - self.charge_mw.sum(0)
