"""The strategies that a backtest can replay, their plain names, and its default settings."""

from selfsched.strategies import names as planning

FOLLOW = "follow-day-ahead"
CEILING = "perfect-foresight"

PLAIN_NAMES: dict[str, str] = {
    **{strategy: name for strategy, name in planning.PLAIN_NAMES.items() if strategy != "ts"},
    FOLLOW: "Follow the cleared prices",
    CEILING: "Perfect foresight",
}
STRATEGIES = tuple(PLAIN_NAMES)

SCENARIOS = 60
EFFORT = 150
REAL_TIME_EFFORT = 20
DISPATCH_EFFORT = 300  # for a single dispatch
FEWEST_DAYS_FOR_INTERVAL = 14


def label(strategy: str) -> str:
    """For example 'Commit day-ahead (TMSR)' or 'Perfect foresight'."""
    name = PLAIN_NAMES[strategy]
    return name if strategy in (FOLLOW, CEILING) else f"{name} ({strategy.upper()})"
