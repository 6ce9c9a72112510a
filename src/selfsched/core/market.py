"""The market's clock and settlement rules."""

import math
from dataclasses import dataclass
from datetime import time
from typing import Literal, get_args
from zoneinfo import ZoneInfo

from selfsched.core.checks import check_range
from selfsched.core.errors import InputError, did_you_mean

Timing = Literal["quantity", "curve", "price-known"]
PERIOD_MINUTES = (60, 30, 15, 5)


@dataclass(frozen=True, kw_only=True)
class Market:
    """Day-ahead blocks are one hour long. `offer_step_mw` rounds offers, and 0 leaves them as they are."""

    timezone: str = "UTC"
    period_minutes: int = 60
    day_ahead_gate: time = time(10, 0)
    buy_back: bool = False
    shortfall_penalty: float = 0.0
    real_time_offer: Timing = "quantity"
    real_time_lead_minutes: int = 60
    offer_step_mw: float = 0.0

    def __post_init__(self) -> None:
        try:
            ZoneInfo(self.timezone)
        except (KeyError, ValueError, OSError):
            raise InputError(
                f"Market: timezone '{self.timezone}' is unknown. Use a name such as America/Chicago."
            ) from None
        if self.period_minutes not in PERIOD_MINUTES:
            raise InputError(f"Market: period_minutes is {self.period_minutes}. Use 60, 30, 15 or 5.")
        if self.real_time_offer not in get_args(Timing):
            hint = did_you_mean(self.real_time_offer, get_args(Timing))
            raise InputError(f"Market: real_time_offer '{self.real_time_offer}' is unknown. {hint}")
        check_range("Market", "shortfall_penalty", self.shortfall_penalty)
        check_range("Market", "real_time_lead_minutes", self.real_time_lead_minutes, high=360)
        check_range("Market", "offer_step_mw", self.offer_step_mw)

    @property
    def period_hours(self) -> float:
        return self.period_minutes / 60

    def periods_in(self, hours: float) -> int:
        """The fewest whole periods that last at least this long."""
        return math.ceil(max(hours, 0.0) / self.period_hours - 1e-7)
