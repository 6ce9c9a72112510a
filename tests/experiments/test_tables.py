import math
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from selfsched.cli.main import main
from selfsched.core.errors import InputError
from selfsched.experiments.instances import generated, in_folder
from selfsched.experiments.tables import select, summary

PATHS = """
Period,Day Ahead Price
0,20
1,12

Scenario ID,Period,Real Time Price,Renewable Generation Output
0,0,19,5
0,1,25,7
1,0,19,5
1,1,3,9
"""


def test_the_full_grid_is_the_papers():
    # 3 minimum times by 9 trees, or 4 by 4 long ones, three instances of each, and two risk levels.
    instances = generated()
    families = Counter(instance.family for instance in instances)
    assert families == {"k-ary": 81, "no arbitrage": 81, "arbitrage": 81, "long": 48, "risk": 2}
    by_name = {instance.name: instance for instance in instances}
    fair, moved = (by_name[f"L3_K4_T5_{case}_Inst2"].load() for case in ("NoArbitrage", "Arbitrage"))
    assert np.array_equal(fair.tree.real_time_price, moved.tree.real_time_price)
    assert (fair.plant.units[0].min_down_h, fair.tree.size) == (3, 341)


def test_a_files_header_and_not_its_name_decides_its_experiment(tmp_path):
    headers = {
        "k-ary": "L(l),2,K,2,T,2",
        "long": "L(l),4,T,2",
        "no arbitrage": "L(l),2,K,2,T,2,No arbitrage?,No arbitrage!",
        "arbitrage": "L(l),2,K,2,T,2,No arbitrage?,Arbitrage!",
        "risk": "L(l),3,K,2,T,2,Alpha,0.95",
    }
    for number, header in enumerate([*headers.values(), "instance,strategy"]):
        (tmp_path / f"{number}.csv").write_text(f"{header}\n{PATHS}")
    found = {instance.family: instance for instance in in_folder(tmp_path)}
    assert [found[family].name for family in headers] == list("01234")
    risky = found["risk"].load()
    assert (risky.risk.level, risky.plant.units[0].min_up_h, risky.tree.size) == (0.95, 3, 3)


def test_a_mean_does_not_hide_a_run_that_was_cut_short():
    runs = pd.DataFrame(
        {
            "instance": list("abcd"),
            "L": [2, 2, 3, 3],
            "lp_gap_pct": [3.0, 1, 2, 2],
            "cut_gap_pct": [0.3, 0.1, 0.1, math.nan],
            "unsolved": [1, 1, 0, 0],
        }
    )
    table = summary(runs, ["L"])
    assert table["closed_pct"].tolist() == pytest.approx([90, math.nan], nan_ok=True)
    assert (table["unsolved"].tolist(), table["instances"].tolist()) == ([2, 0], [2, 2])


def test_wrong_choices_are_refused(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'table-"):
        select(generated(quick=True), ["table1"], "*", quick=True)
    with pytest.raises(InputError, match="Names look like"):
        select(generated(quick=True), [], "nothing", quick=True)
    with pytest.raises(InputError, match="holds no CSV file"):
        in_folder(tmp_path)


def test_the_quick_run_shows_what_the_paper_claims(tmp_path, capsys):
    assert (
        main(["experiments", "--quick", "--gap", "0.005", "--time-limit", "600", "--out", str(tmp_path)]) == 0
    )
    assert "Table 5" in capsys.readouterr().out
    for number in (1, 4, 5):
        table = pd.read_csv(tmp_path / f"table-{number}.csv")
        assert (table.tms >= table.tmsr * (0.995)).all() and (table.tmsr >= table.msv * (0.995)).all()
    cuts = pd.read_csv(tmp_path / "table-2.csv").iloc[0]
    assert cuts.lp_gap_pct > cuts.cut_gap_pct >= 0
    assert pd.read_csv(tmp_path / "table-3.csv").cuts[0] > 0
    for _, points in pd.read_csv(tmp_path / "figures-8-9.csv").groupby("alpha"):
        averse, neutral = points.iloc[0], points.iloc[-1]
        assert averse.expected < neutral.expected and averse.cvar > neutral.cvar
    assert "Profit at alpha = 0.95" in (tmp_path / "report.html").read_text(encoding="utf-8")
