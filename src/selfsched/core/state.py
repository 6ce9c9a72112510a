"""The one state that starts every solve and is handed from period to period."""

from dataclasses import dataclass

from selfsched.core.checks import check_range
from selfsched.core.errors import InputError
from selfsched.core.plant import Plant
from selfsched.core.thermal import MW_TOLERANCE, UnitState


@dataclass(frozen=True, kw_only=True)
class State:
    """One entry per unit and store, in the plant's order. A unit's entry is None when its start is free."""

    units: tuple[UnitState | None, ...] = ()
    levels_mwh: tuple[float, ...] = ()

    @classmethod
    def initial(cls, plant: Plant) -> "State":
        return cls(
            units=tuple(unit.initial for unit in plant.units),
            levels_mwh=tuple(s.min_mwh if s.initial_mwh is None else s.initial_mwh for s in plant.stores),
        )

    def check(self, plant: Plant) -> None:
        if (len(self.units), len(self.levels_mwh)) != (len(plant.units), len(plant.stores)):
            raise InputError("The state has other units or stores than the plant. Use this plant's state.")
        for unit, state in zip(plant.units, self.units, strict=True):
            if state is not None:
                unit.check_state(state)
        for store, level in zip(plant.stores, self.levels_mwh, strict=True):
            low, high = store.min_mwh - MW_TOLERANCE, store.energy_mwh + MW_TOLERANCE
            check_range(store.label, "the state's level in MWh", level, low=low, high=high)
