import pytest
from support.hand_cases import coin_toss

from selfsched.core.errors import InputError, NoScheduleError
from selfsched.core.settings import Settings
from selfsched.engines import choose
from selfsched.strategies.compare import compare
from selfsched.strategies.frontier import frontier
from selfsched.strategies.names import STRATEGIES

SETTINGS = Settings(gap=1e-7, threads=1, risk_level=0.5)


def test_it_says_what_each_strategy_gives_up():
    # The profits are worked out in test_plan.py, and the ceiling of 110 in test_ceiling.py.
    found = compare(coin_toss(), SETTINGS)
    assert tuple(found.plans) == STRATEGIES
    assert [found.gives_up(s) for s in STRATEGIES] == pytest.approx([0, 50, 50, 50, 50, 80])
    assert [found.below_ceiling(s) for s in ("tms", "da")] == pytest.approx([10, 90], abs=1e-3)


def test_chosen_strategies_come_with_tms_only():
    found = compare(coin_toss(), SETTINGS, strategies=["mev"], with_ceiling=False)
    assert (list(found.plans), found.below_ceiling("mev")) == (["tms", "mev"], None)


def test_a_strategy_without_a_schedule_is_reported_and_the_rest_are_kept(monkeypatch):
    def solve(problem, settings, control, real=choose.solve):
        if settings.strategy == "ts":
            raise NoScheduleError("out of time")
        return real(problem, settings, control)

    monkeypatch.setattr(choose, "solve", solve)
    found = compare(coin_toss(), SETTINGS)
    assert list(found.plans) == ["tms", "tmsr", "da"]
    assert found.missing == dict.fromkeys(["ts", "msv", "mev"], "out of time")


def test_the_frontier_trades_expected_profit_for_the_tail():
    # Waiting earns 200 or 0, and selling day-ahead a sure 20. They tie at (1 - w) * 100 = 20.
    plans = frontier(coin_toss(), SETTINGS, weights=[0.9, 0, 0.7])
    assert list(plans) == [0, 0.7, 0.9]
    figures = [(p.profit, p.accounts.cvar, p.accounts.standard_deviation) for p in plans.values()]
    for found, expected in zip(figures, [(100, 0, 100), (100, 0, 100), (20, 20, 0)], strict=True):
        assert found == pytest.approx(expected, abs=1e-4)


def test_a_mean_path_has_no_frontier():
    with pytest.raises(InputError, match="no risk"):
        frontier(coin_toss(), Settings(strategy="da"))
