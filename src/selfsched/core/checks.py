"""Range checks shared by the core types, which validate themselves on construction."""

import math

from selfsched.core.errors import InputError

LARGEST_NUMBER = 1e12


def check_range(
    owner: str,
    key: str,
    value: float,
    *,
    low: float = 0.0,
    high: float = LARGEST_NUMBER,
    above: bool = False,
    unlimited: bool = False,
) -> None:
    """Require low <= value <= high. `above` excludes low, and `unlimited` admits infinity."""
    if unlimited and value == math.inf:
        return
    if math.isnan(value):
        raise InputError(f"{owner}: {key} is not a number. Give a number.")
    if value < low or (above and value == low):
        raise InputError(
            f"{owner}: {key} is {value:g}, but must be {'above' if above else 'at least'} {low:g}. Raise it."
        )
    if value > high:
        raise InputError(f"{owner}: {key} is {value:g}, but must be at most {high:g}. Lower it.")
