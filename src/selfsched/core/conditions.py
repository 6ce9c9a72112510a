"""The units' calendars, turned into arrays by period so that engines need no dates."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from selfsched.core.arrays import Bools, Floats
from selfsched.core.calendar import DailyPrice, Window
from selfsched.core.errors import InputError
from selfsched.core.plant import Plant


@dataclass(frozen=True, kw_only=True, eq=False)
class Conditions:
    """A row per unit and a column per period. `fuel_price` is per MMBtu and includes carbon.

    A unit is not `available` during an outage or a derate to below its minimum. That overrides must-run.
    """

    available: Bools
    must_run: Bools
    max_mw: Floats
    fuel_price: Floats

    @classmethod
    def undated(cls, plant: Plant, periods: int) -> "Conditions":
        """For a tree without dates. Only a rule that holds at all times can apply to it."""
        for unit in plant.units:
            windows = (*unit.must_run, *unit.outages, *unit.derates)
            prices = (unit.fuel_price, plant.carbon_price) if unit.heat_curve else ()
            if any(window != Window(max_mw=window.max_mw) for window in windows) or any(
                isinstance(price, DailyPrice) for price in prices
            ):
                raise InputError(
                    f"{unit.label} has rules or prices by date, but this tree has no dates. "
                    "Say which day the tree is for, or remove them from the case."
                )
        return cls.at(plant, [datetime(2000, 1, 1)] * periods, 60)

    @classmethod
    def at(cls, plant: Plant, starts: Sequence[datetime], period_minutes: int) -> "Conditions":
        """For periods that begin at these times, given on the market's local clock."""

        def during(*windows: Window) -> Bools:
            if not windows:
                return np.zeros(len(starts), dtype=bool)
            return np.array([any(w.touches(start, period_minutes) for w in windows) for start in starts])

        def daily(price: float | DailyPrice, what: str) -> Floats:
            if isinstance(price, DailyPrice):
                return np.array([price.on(start.date(), what) for start in starts])
            return np.full(len(starts), float(price))

        shape = (len(plant.units), len(starts))
        available, must_run = np.ones(shape, dtype=bool), np.zeros(shape, dtype=bool)
        max_mw, fuel_price = np.zeros(shape), np.zeros(shape)
        for row, unit in enumerate(plant.units):
            max_mw[row] = unit.max_mw
            for derate in unit.derates:
                max_mw[row] = np.minimum(max_mw[row], np.where(during(derate), derate.max_mw or 0.0, np.inf))
            available[row] = ~during(*unit.outages) & (max_mw[row] >= unit.min_mw)
            must_run[row] = during(*unit.must_run) & available[row]
            if unit.heat_curve:
                fuel_price[row] = daily(unit.fuel_price, f"{unit.label}: fuel_price")
                if unit.co2_t_per_mmbtu:
                    fuel_price[row] += unit.co2_t_per_mmbtu * daily(plant.carbon_price, "carbon_price")
        return cls(available=available, must_run=must_run, max_mw=max_mw, fuel_price=fuel_price)
