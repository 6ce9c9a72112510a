"""`selfsched backtest`."""

import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from selfsched.cli.options import CaseArgument, Shared, option, solving
from selfsched.cli.planning import deliver, listed
from selfsched.cli.terminal import ProgressLine, print_table
from selfsched.operations.names import (
    AT_COST,
    AT_COST_CAVEAT,
    CEILING,
    EFFORT,
    FEWEST_DAYS_FOR_INTERVAL,
    FORESIGHT_CAVEAT,
    REAL_TIME_EFFORT,
    SCENARIOS,
    STRATEGIES,
    label,
)

if TYPE_CHECKING:
    from selfsched.operations.backtest.results import BacktestResult

PARTS = {
    "profit": "Profit",
    "operation": "Operation",
    "day_ahead_position": "DA position",
    "reserve_revenue": "Reserves",
    "imbalance_cost": "Imbalance",
    "penalty": "Penalty",
    "planned_profit": "Planned",
}
RARE = {"reserve_revenue": " + reserves", "imbalance_cost": " - imbalance"}  # shown only where there are any


@solving()
def backtest(
    case: CaseArgument,
    first: Annotated[str, option("DAY", "The first day, such as 2023-07-01.", "--from")],
    last: Annotated[str, option("DAY", "The last day, which is included.", "--to")],
    strategies: Annotated[
        str | None, option("A,B", f"Of {', '.join(STRATEGIES)}.  [default: all that apply]")
    ] = None,
    scenarios: Annotated[int, option("N", "Scenarios behind each day-ahead offer.")] = SCENARIOS,
    real_time_scenarios: Annotated[
        int | None, option("N", "Scenarios behind each dispatch.  [default: the case's]")
    ] = None,
    effort: Annotated[
        int, option("N", "Passes of the DP for each offer, in place of a time limit.")
    ] = EFFORT,
    real_time_effort: Annotated[int, option("N", "Passes of the DP for each dispatch.")] = REAL_TIME_EFFORT,
    block_days: Annotated[
        int | None, option("N", "Start afresh every N days, to run blocks side by side.")
    ] = None,
    jobs: Annotated[int | None, option("N", "Local processes.  [default: one per core]")] = None,
    scheduler: Annotated[str | None, option("ADDRESS", "Run on the Dask scheduler at this address.")] = None,
    checkpoint: Annotated[
        Path | None, option("DIR", "Keep finished days here, and resume.  [default: checkpoint under --out]")
    ] = None,
    *,
    shared: Shared,
) -> None:
    """Replay strategies on history, out of sample, and settle them."""
    from selfsched.api import backtesting
    from selfsched.engines.control import cores
    from selfsched.files.output.atomic import check_writable

    if shared.out is not None:
        check_writable(shared.out, "ledger.csv", "summary.csv", "daily.csv")
        checkpoint = checkpoint or shared.out / "checkpoint"
    with ProgressLine() as line:
        result = backtesting.backtest(
            case,
            first,
            last,
            strategies=None if strategies is None else listed(strategies),
            scenarios=scenarios,
            real_time_scenarios=real_time_scenarios,
            effort=effort,
            real_time_effort=real_time_effort,
            block_days=block_days,
            jobs=(shared.threads or cores()) if jobs is None else jobs,
            scheduler=scheduler,
            checkpoint=checkpoint,
            on_day=_Progress(line),
            **shared.given(),
        )
    deliver(result, shared, _print)


class _Progress:
    def __init__(self, line: ProgressLine) -> None:
        self._line, self._began = line, time.monotonic()

    def __call__(self, done: int, total: int) -> None:
        self._line.show(f"{time.monotonic() - self._began:5.0f} s  {done:,} of {total:,} strategy-days")


def _whole(value: float) -> str:
    return f"{round(value):,}" if math.isfinite(value) else "-"


def _print(result: "BacktestResult") -> None:
    stated, rows = result.settings, result.summary.to_dict("index")
    print(f"Backtest from {stated['from']} to {stated['to']}")
    print(
        f"{stated['day_ahead_offer'].capitalize()} offers on {stated['scenarios']} scenarios day-ahead, and "
        f"{stated['real_time_offer']} offers on {stated['real_time_scenarios']} in real time."
    )
    if stated["block_days"]:
        print(f"The plant restarts from its initial state every {stated['block_days']} days.")
    print()
    parts = {key: name for key, name in PARTS.items() if key not in RARE or result.summary[key].any()}
    print_table(
        ["Strategy", *parts.values(), "Of foresight"],
        [
            [
                label(str(name)),
                *(_whole(row[key]) for key in parts),
                f"{row['share_of_ceiling']:.1%}" if math.isfinite(row["share_of_ceiling"]) else "-",
            ]
            for name, row in rows.items()
        ],
    )
    print()
    risks = ("starts", "shortfall_mwh", "worst_day_profit", "daily_cvar")
    print_table(
        ["Strategy", "Starts", "Short MWh", "Worst day", "Daily CVaR", "Against TMS", "95% interval"],
        [
            [
                label(str(name)),
                *(_whole(row[key]) for key in risks),
                _whole(row["versus_tms"]),
                f"{_whole(row['versus_tms_low'])} to {_whole(row['versus_tms_high'])}"
                if name != "tms" and math.isfinite(row["versus_tms_low"])
                else "-",
            ]
            for name, row in rows.items()
        ],
    )
    print()
    print("\n".join(_notes(result)))


def _notes(result: "BacktestResult") -> Iterator[str]:
    summary, skill = result.summary, result.forecast
    terms = "".join(term for key, term in RARE.items() if summary[key].any())
    yield f"Profit = operation + day-ahead position{terms} - penalty."
    yield f"An interval needs {FEWEST_DAYS_FOR_INTERVAL} days, and shows no clear lead if it spans 0."
    for name, row in summary[summary["reserve_not_held_mwh"] > 0].iterrows():
        share = row["reserve_not_held_mwh"] / row["reserve_sold_mwh"]
        yield f"{label(str(name))} could not hold {share:.3%} of the reserve that it sold, and was not paid for it."
    if AT_COST in result.profit:
        yield AT_COST_CAVEAT
    if result.ceiling_bound is not None:
        yield f"Proven bound on {label(CEILING).lower()}: {_whole(result.ceiling_bound)}"
        if not result.foresight_is_ceiling:
            yield FORESIGHT_CAVEAT
    if skill["day_ahead_price_mae"] is not None and skill["yesterday_price_mae"] is not None:
        yield (
            f"The day-ahead price forecast was out by {skill['day_ahead_price_mae']:.2f} on average, and "
            f"yesterday's price by {skill['yesterday_price_mae']:.2f}."
        )
