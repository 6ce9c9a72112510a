"""The tiny case earns 100 * (40 - 20) with probability 0.75, and nothing otherwise."""

import io
import math
from datetime import date

import numpy as np
import pandas as pd
import pytest
from support.command_line import TINY_CASE, TINY_TREE, write_sample, write_tiny

import selfsched
from selfsched.files.sample import synthetic_history

QUICK = {"scenarios": 8, "gap": 0.01}


@pytest.fixture
def tiny(tmp_path):
    return pd.read_csv(io.StringIO(TINY_TREE)), write_tiny(tmp_path)[-1]


def test_every_public_name_resolves_and_is_documented(request):
    manual = (request.config.rootpath / "docs" / "api.md").read_text()
    for name in selfsched.__all__:
        assert getattr(selfsched, name) is not None
        assert f"`{name}" in manual
    assert not hasattr(selfsched, "ofer")


def test_a_dataframe_is_solved_and_pandas_comes_back(tiny):
    result = selfsched.solve(*tiny)
    assert (result.status, result.profit, result.risk["best"]) == ("optimal", 1500, 2000)
    assert result.offers.to_dict() == {0: 0}
    assert result.schedule.set_index("node")["gas_mw"].to_dict() == {"low": 0, "high": 100}
    assert result.expected.loc[0, ["real_time_price", "gas_mw"]].tolist() == [32.5, 75]
    assert result.frontier.empty
    assert "1,500.00" in repr(result)
    assert result.figures()["offers"].data


def test_a_tree_with_a_day_has_local_times(tiny):
    result = selfsched.solve(tiny[0].set_index("node"), tiny[1], day=pd.Timestamp("2023-07-01"))
    assert result.offers.index.tolist() == [pd.Timestamp("2023-07-01", tz="UTC")]


def test_compare_gives_a_row_per_strategy(tiny):
    comparison = selfsched.compare(*tiny, strategies=["da"])
    assert comparison.summary["gives_up"].to_dict() == pytest.approx({"tms": 0, "da": 500})
    assert comparison.results["da"].planning_value
    assert comparison.results["da"].commitment.to_dict("list") == {"gas_on": [1]}
    assert comparison.results["tms"].commitment.empty
    assert math.isfinite(comparison.ceiling)


def test_history_from_pandas_gives_the_offers_that_its_files_give(tmp_path):
    path = write_sample(tmp_path)
    from_files = selfsched.offer(path, "2023-07-01", **QUICK)
    wind = selfsched.read(tmp_path / "wind.csv", "renewable", timezone="America/Chicago")
    assert wind.to_numpy() == pytest.approx(synthetic_history()["wind_mw"].to_numpy(), abs=0.00501)
    (tmp_path / "wind.csv").unlink()
    case = selfsched.load_case(path, history={"renewable": wind})
    pd.testing.assert_series_equal(selfsched.offer(case, date(2023, 7, 1), **QUICK).offers, from_files.offers)


def test_a_users_own_scenario_model_sets_the_prices(tmp_path):
    """At a certain 30 day-ahead and 25 in real time, the unit sells 100 MW for 24 hours at a margin of 10."""

    class Flat:
        def sample(self, known, periods, lag, count, rng):
            ones = np.ones((count, len(periods)))
            return selfsched.Paths(
                day_ahead_price=30 * ones, real_time_price=25 * ones, renewable_mw=0 * ones
            )

    path = write_sample(tmp_path)
    path.write_text(
        TINY_CASE + "[history.day_ahead_price]" + path.read_text().split("[history.day_ahead_price]")[1]
    )
    assert selfsched.offer(path, "2023-07-01", model=Flat(), scenarios=2).profit == pytest.approx(
        24_000, rel=1e-4
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"timelimit": 5}, "Did you mean 'time_limit'"),
        ({"gap": "0.01"}, "Give a number"),
        ({"seed": 1.5}, "Give a whole number"),
        ({"threads": True}, "Give a whole number"),
        ({"day": pd.Timestamp("2023-07-01 14:00")}, "is not a calendar day"),
        ({"frontier": [2]}, "risk weight is 2"),
    ],
)
def test_a_wrong_argument_is_an_input_error(tiny, options, message):
    with pytest.raises(selfsched.InputError, match=message):
        selfsched.solve(*tiny, **options)
