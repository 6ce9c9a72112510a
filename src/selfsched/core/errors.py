"""The failures a user can meet. Each message names the place, the cause and the next step."""

import difflib
from collections.abc import Iterable


class SelfschedError(Exception):
    """Base of every error that selfsched raises on purpose."""

    exit_status = 1


class InputError(SelfschedError, ValueError):
    """A file, option or argument cannot be used."""

    exit_status = 2


class InfeasibleError(SelfschedError):
    """No schedule obeys every rule."""

    exit_status = 3


class NoScheduleError(SelfschedError):
    """The solver was stopped before it had any schedule, though one may exist."""

    exit_status = 3


class AuditError(SelfschedError):
    """A solver's answer failed the audit and was withheld. This is a fault in selfsched."""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence that suggests the nearest known word, or lists them all when none is near."""
    choices = list(known)
    nearest = difflib.get_close_matches(word.lower(), choices, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(choices)}."
