import json

import pandas as pd
import pytest
from support.command_line import run
from support.made_up_markets import series, write_case

DAYS = ["--from", "2023-03-01", "--to", "2023-03-01", "--jobs", "1", "--scenarios", "4"]
COLUMNS = "strategy,interval_start,day_ahead_price,real_time_price,day_ahead_mw,delivered_mw,cost,penalty,profit,gas_on"


def test_the_files_the_json_and_the_table_agree(tmp_path):
    case, out = write_case(tmp_path, series()), tmp_path / "out"
    command = ["backtest", case, *DAYS, "--strategies", "tms,perfect-foresight", "--out", out]
    profit = run(*command, "--json").json["profit"]
    assert (out / "ledger.csv").read_text().startswith(COLUMNS)
    for name in ("ledger.csv", "daily.csv", "summary.csv"):
        assert pd.read_csv(out / name).groupby("strategy")["profit"].sum().to_dict() == pytest.approx(profit)
    assert (
        json.loads((out / "result.json").read_text())["profit"] == profit and (out / "report.html").exists()
    )
    again = run(*command)
    assert "Resuming: 2 of 2" in again.err and f"{round(profit['tms']):,}" in again.out
    other = run(*command, "--seed", "1")
    assert other.status == 2 and "other inputs (seed)" in other.err
