"""The assets behind one meter."""

import math
from dataclasses import dataclass

from selfsched.core.calendar import DailyPrice
from selfsched.core.checks import LARGEST_NUMBER, check_range
from selfsched.core.errors import InputError
from selfsched.core.thermal import Thermal

MAX_ASSETS = 500
RESERVED_NAMES = ("day_ahead", "real_time", "renewable", "renewable_available", "delivered", "shortfall")


@dataclass(frozen=True, kw_only=True)
class Storage:
    """A store. Power is measured at the meter's side, and it never charges and discharges at once.

    Over h hours, the energy above `min_mwh` shrinks by the factor (1 - standing_loss_per_h)^h, then gains
    h * (charge_efficiency * charge - discharge / discharge_efficiency). `initial_mwh` defaults to `min_mwh`.
    The level after the last period is at least `end_mwh`, and each MWh above `min_mwh` then earns `end_value`.
    """

    name: str
    energy_mwh: float
    charge_mw: float = math.inf
    discharge_mw: float = math.inf
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    charge_cost: float = 0.0
    discharge_cost: float = 0.0
    min_mwh: float = 0.0
    standing_loss_per_h: float = 0.0
    initial_mwh: float | None = None
    end_mwh: float = 0.0
    end_value: float = 0.0

    def __post_init__(self) -> None:
        owner = self.label
        check_range(owner, "energy_mwh", self.energy_mwh, high=1e9)
        for key in ("charge_mw", "discharge_mw"):
            check_range(owner, key, getattr(self, key), unlimited=True)
        for key in ("charge_efficiency", "discharge_efficiency"):
            check_range(owner, key, getattr(self, key), above=True, high=1)
        for key in ("charge_cost", "discharge_cost"):
            check_range(owner, key, getattr(self, key))
        for key in ("min_mwh", "end_mwh"):
            check_range(owner, key, getattr(self, key), high=self.energy_mwh)
        check_range(owner, "standing_loss_per_h", self.standing_loss_per_h, high=0.5)
        check_range(owner, "end_value", self.end_value, low=-LARGEST_NUMBER)
        if self.initial_mwh is not None:
            check_range(owner, "initial_mwh", self.initial_mwh, low=self.min_mwh, high=self.energy_mwh)

    @property
    def label(self) -> str:
        return f"Store '{self.name}'"

    def most_charge_mw(self, period_hours: float) -> float:
        return min(self.charge_mw, (self.energy_mwh - self.min_mwh) / self.charge_efficiency / period_hours)

    def most_discharge_mw(self, period_hours: float) -> float:
        usable = self.energy_mwh - self.min_mwh
        return min(self.discharge_mw, usable * self.discharge_efficiency / period_hours)


@dataclass(frozen=True, kw_only=True)
class Renewable:
    """A wind or solar farm. `production_credit` is earned on each MWh that it produces."""

    capacity_mw: float = math.inf
    curtailable: bool = False
    production_credit: float = 0.0

    def __post_init__(self) -> None:
        check_range("Renewable", "capacity_mw", self.capacity_mw, unlimited=True)
        check_range("Renewable", "production_credit", self.production_credit, low=-LARGEST_NUMBER)


@dataclass(frozen=True, kw_only=True)
class Plant:
    """Units, stores and a farm that share a grid connection.

    Net output lies between -import_limit_mw and export_limit_mw, so stores charge from the grid only when an
    import limit is given. The plant does not import in a period for which it has sold day-ahead.
    A tree's wind applies even without `renewable`, and cannot then be curtailed.
    """

    units: tuple[Thermal, ...] = ()
    stores: tuple[Storage, ...] = ()
    renewable: Renewable | None = None
    export_limit_mw: float = math.inf
    import_limit_mw: float = 0.0
    carbon_price: float | DailyPrice = 0.0

    def __post_init__(self) -> None:
        check_range("Grid", "export_limit_mw", self.export_limit_mw, unlimited=True)
        check_range("Grid", "import_limit_mw", self.import_limit_mw, unlimited=True)
        if not isinstance(self.carbon_price, DailyPrice):
            check_range("Plant", "carbon_price", self.carbon_price)
        if len(self.units) + len(self.stores) > MAX_ASSETS:
            raise InputError(f"The plant has more than {MAX_ASSETS} units and stores. Split the portfolio.")
        self._check_names()

    def _check_names(self) -> None:
        """Names become column names, which must not collide."""
        names = [unit.name for unit in self.units] + [store.name for store in self.stores]
        taken = {
            *RESERVED_NAMES,
            *(f"{s.name}_{way}" for s in self.stores for way in ("charge", "discharge")),
        }
        for position, name in enumerate(names):
            if not name.strip():
                raise InputError("An asset's name is empty. Give each unit and store a name.")
            if name in names[:position]:
                raise InputError(f"Two assets are named '{name}'. Give each its own name.")
            if position < len(self.units) and name in taken:
                raise InputError(f"The name '{name}' would repeat the output column {name}_mw. Rename it.")

    @property
    def curtailable(self) -> bool:
        return self.renewable is not None and self.renewable.curtailable

    @property
    def production_credit(self) -> float:
        return 0.0 if self.renewable is None else self.renewable.production_credit
