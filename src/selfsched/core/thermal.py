"""A thermal unit: constraints (1a)-(1g) of Pan and Guan, with costs, a calendar and an initial state."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from selfsched.core.calendar import DailyPrice, Window
from selfsched.core.checks import LARGEST_NUMBER, check_range
from selfsched.core.errors import InputError

Curve = tuple[tuple[float, float], ...]

MAX_CURVE_POINTS = 201
MW_TOLERANCE = 1e-6


@dataclass(frozen=True, kw_only=True)
class UnitState:
    """A unit's status at the end of a period, its output then, and the hours it has held that status."""

    on: bool
    mw: float = 0.0
    hours: float = math.inf


@dataclass(frozen=True, kw_only=True)
class Thermal:
    """One unit. A limit left at infinity does not bind.

    An hour at x MW costs cost_curve(x) + heat_curve(x) * (fuel_price + co2_t_per_mmbtu * carbon price).
    Both curves are cut to [min_mw, max_mw] and put on the same points.

    `startup_costs` holds (hours off, cost) pairs. A start costs what the last pair that it has reached says,
    and the first pair also covers shorter stops. The start-up and shut-down ramps cap output in the first and
    the last period of a run, whatever the period's length. Without `initial`, the first period is free: any
    status and output, no start cost, no minimum time carried in, and a unit that is off counts as cold.
    """

    name: str
    min_mw: float = 0.0
    max_mw: float
    cost_curve: Curve
    ramp_up_mw_per_h: float = math.inf
    ramp_down_mw_per_h: float = math.inf
    startup_ramp_mw: float = math.inf
    shutdown_ramp_mw: float = math.inf
    min_up_h: float = 0.0
    min_down_h: float = 0.0
    startup_costs: Curve = ((0.0, 0.0),)
    shutdown_cost: float = 0.0
    heat_curve: Curve = ()
    fuel_price: float | DailyPrice = 0.0
    co2_t_per_mmbtu: float = 0.0
    must_run: tuple[Window, ...] = ()
    outages: tuple[Window, ...] = ()
    derates: tuple[Window, ...] = ()
    initial: UnitState | None = None

    def __post_init__(self) -> None:
        owner = self.label
        check_range(owner, "max_mw", self.max_mw, above=True, high=1e8)
        for key in ("min_mw", "min_up_h", "min_down_h", "shutdown_cost", "co2_t_per_mmbtu"):
            check_range(owner, key, getattr(self, key))
        if self.min_mw > self.max_mw:
            raise InputError(
                f"{owner}: min_mw ({self.min_mw:g}) is above max_mw ({self.max_mw:g}). Correct one of them."
            )
        for key in ("ramp_up_mw_per_h", "ramp_down_mw_per_h", "startup_ramp_mw", "shutdown_ramp_mw"):
            check_range(owner, key, getattr(self, key), unlimited=True)
        if not isinstance(self.fuel_price, DailyPrice):
            check_range(owner, "fuel_price", self.fuel_price, low=-LARGEST_NUMBER)
        if any(window.max_mw is None for window in self.derates):
            raise InputError(f"{owner}: a derate has no max_mw. Give the limit that holds during it.")
        self._check_startup_costs()
        self._align_curves()
        if self.initial is not None:
            self.check_state(self.initial)

    @property
    def label(self) -> str:
        return f"Thermal unit '{self.name}'"

    def check_state(self, state: UnitState) -> None:
        check_range(self.label, "the state's hours", state.hours, unlimited=True)
        check_range(self.label, "the state's mw", state.mw, low=-MW_TOLERANCE)
        if not state.on and state.mw > MW_TOLERANCE:
            raise InputError(f"{self.label}: the state is off at {state.mw:g} MW. Set mw to 0 or on to true.")
        if state.on and not self.min_mw - MW_TOLERANCE <= state.mw <= self.max_mw + MW_TOLERANCE:
            raise InputError(
                f"{self.label}: the state is on at {state.mw:g} MW, outside min_mw to max_mw "
                f"({self.min_mw:g} to {self.max_mw:g}). Give an output in that range."
            )

    def _check_startup_costs(self) -> None:
        if not self.startup_costs:
            raise InputError(f"{self.label}: the list of start-up costs is empty. Give at least one.")
        for hours, cost in self.startup_costs:
            check_range(self.label, "a start-up cost's hours off", hours)
            check_range(self.label, "startup_cost", cost)
        for (hours, cost), (later, dearer) in pairwise(self.startup_costs):
            if later <= hours or dearer < cost:
                raise InputError(
                    f"{self.label}: start-up costs must rise with the hours off, but {dearer:g} after "
                    f"{later:g} h follows {cost:g} after {hours:g} h. List them from hot to cold."
                )

    def _align_curves(self) -> None:
        curves = {"cost_curve": self.cost_curve}
        if self.heat_curve:
            curves["heat_curve"] = self.heat_curve
        inner = set()
        for key, curve in curves.items():
            self._check_curve(key, curve)
            inner |= {mw for mw, _ in curve if self.min_mw + MW_TOLERANCE < mw < self.max_mw - MW_TOLERANCE}
        points = sorted({float(self.min_mw), float(self.max_mw), *inner})
        for key, curve in curves.items():
            values = np.interp(points, [mw for mw, _ in curve], [value for _, value in curve])
            object.__setattr__(self, key, tuple(zip(points, values.tolist(), strict=True)))

    def _check_curve(self, key: str, curve: Curve) -> None:
        if not 1 <= len(curve) <= MAX_CURVE_POINTS:
            raise InputError(f"{self.label}: {key} has {len(curve)} points. Give 1 to {MAX_CURVE_POINTS}.")
        for mw, value in curve:
            check_range(self.label, f"a MW value in {key}", mw)
            check_range(self.label, f"the value at {mw:g} MW in {key}", value, low=-LARGEST_NUMBER)
        for (mw, _), (following, _) in pairwise(curve):
            if following <= mw:
                raise InputError(
                    f"{self.label}: {key} has {following:g} MW after {mw:g} MW. List points by rising MW."
                )
        if curve[0][0] > self.min_mw + MW_TOLERANCE or curve[-1][0] < self.max_mw - MW_TOLERANCE:
            raise InputError(
                f"{self.label}: {key} covers {curve[0][0]:g} to {curve[-1][0]:g} MW, but the unit runs from "
                f"{self.min_mw:g} to {self.max_mw:g} MW. Add points at min_mw and max_mw."
            )
        check_convex(f"{self.label}: {key}", curve)


def check_convex(what: str, curve: Curve) -> None:
    slopes = [(left[0], (right[1] - left[1]) / (right[0] - left[0])) for left, right in pairwise(curve)]
    for (_, before), (mw, after) in pairwise(slopes):
        if after < before - 1e-8 * abs(before) - 1e-10:
            raise InputError(
                f"{what} is concave at {mw:g} MW: its slope falls from {before:.9g} to {after:.9g}. The curve "
                "must be convex. Check that the values are totals per hour, or drop that point."
            )


def quadratic_curve(
    a: float, b: float, c: float, *, min_mw: float, max_mw: float, segments: int = 8
) -> Curve:
    """a*x^2 + b*x + c at the ends of equal segments, as in the paper."""
    points = np.unique(np.linspace(min_mw, max_mw, segments + 1 if a else 2))
    return tuple((mw, a * mw * mw + b * mw + c) for mw in points.tolist())
