"""Things that change by date and hour, on the market's local clock."""

import bisect
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import pairwise

from selfsched.core.checks import LARGEST_NUMBER, check_range
from selfsched.core.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Window:
    """From `start` up to but not including `end`, in local time without a zone.

    `hours` narrows it to the hours of each day that begin at those clock hours. `max_mw` is a derate's limit.
    """

    start: datetime = datetime.min
    end: datetime = datetime.max
    hours: tuple[int, ...] | None = None
    max_mw: float | None = None

    def __post_init__(self) -> None:
        if self.start.tzinfo is not None or self.end.tzinfo is not None:
            raise InputError("A window's start and end are local times. Leave out the UTC offset.")
        if self.end <= self.start:
            raise InputError(f"A window ends at {self.end}, not after its start {self.start}. Move its end.")
        for hour in self.hours or ():
            check_range("A window", "an hour of the day", hour, high=23)
        if self.max_mw is not None:
            check_range("A derate", "max_mw", self.max_mw)

    def touches(self, period_start: datetime, minutes: int) -> bool:
        """Whether any part of the period lies in the window."""
        begins = period_start.replace(tzinfo=None)
        if self.hours is not None and begins.hour not in self.hours:
            return False
        return begins < self.end and begins + timedelta(minutes=minutes) > self.start


@dataclass(frozen=True)
class DailyPrice:
    """Prices by local day. Each holds from its day until the next one listed."""

    steps: tuple[tuple[date, float], ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "steps", tuple(sorted(self.steps)))
        if not self.steps:
            raise InputError("A daily price lists no day. Give at least one day and its price.")
        for day, price in self.steps:
            check_range(f"Daily price for {day}", "the price", price, low=-LARGEST_NUMBER)
        for (day, _), (following, _) in pairwise(self.steps):
            if day == following:
                raise InputError(f"A daily price lists {day} twice. Keep one of them.")

    def on(self, day: date, what: str) -> float:
        position = bisect.bisect_right(self.steps, day, key=lambda step: step[0])
        if position == 0:
            raise InputError(f"{what} begins on {self.steps[0][0]}, after {day}. Add a price for that day.")
        return self.steps[position - 1][1]
