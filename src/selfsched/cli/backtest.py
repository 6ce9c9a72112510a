"""`selfsched backtest`."""

import dataclasses
import math
import os
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from selfsched.cli.options import CaseArgument, Shared, option, solving
from selfsched.cli.terminal import ProgressLine, print_json, print_table, tell
from selfsched.core.settings import Settings
from selfsched.operations.names import CEILING, EFFORT, REAL_TIME_EFFORT, SCENARIOS, STRATEGIES, label

if TYPE_CHECKING:
    from selfsched.operations.results import BacktestResult


@solving()
def backtest(
    case: CaseArgument,
    first: Annotated[str, option("DAY", "The first day, such as 2023-07-01.", "--from")],
    last: Annotated[str, option("DAY", "The last day, which is included.", "--to")],
    strategies: Annotated[str | None, option("A,B", f"Of {', '.join(STRATEGIES)}.  [default: all]")] = None,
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
    from selfsched.api.arguments import as_day
    from selfsched.files.atomic import check_writable, write_files
    from selfsched.files.case import load_case
    from selfsched.files.record import file_hashes, record_text
    from selfsched.operations import backtest as operations
    from selfsched.operations.inputs import load_history
    from selfsched.report.page import backtest_report

    days, settings = (
        (as_day(first, "--from"), as_day(last, "--to")),
        dataclasses.replace(shared.settings(), effort=effort),
    )
    if strategies is None:
        strategies = ",".join(STRATEGIES) if settings.strategy == Settings.strategy else settings.strategy
    if settings.time_limit != Settings.time_limit:
        tell("--time-limit plays no part in a backtest, which must not depend on the clock. Use --effort.")
    if shared.out is not None:
        check_writable(shared.out, "ledger.csv", "summary.csv", "daily.csv")
        checkpoint = checkpoint or shared.out / "checkpoint"
    loaded = load_case(case)
    history = load_history(loaded)
    with ProgressLine() as line:
        result = operations.backtest(
            loaded,
            *days,
            settings,
            strategies=strategies.replace(",", " ").split(),
            scenarios=scenarios,
            real_time_scenarios=real_time_scenarios,
            real_time_effort=real_time_effort,
            block_days=block_days,
            jobs=(settings.threads or _cores()) if jobs is None else jobs,
            scheduler=scheduler,
            checkpoint=checkpoint,
            history=history,
            on_progress=_Progress(line),
        )
    try:
        if shared.out is not None:
            inputs = file_hashes([case, *loaded.price_files, *history.paths])
            record = record_text(
                "backtest", result.record(), settings, inputs, **result.settings, time_limit=None
            )
            write_files(
                shared.out, result.tables() | {"result.json": record, "report.html": backtest_report(result)}
            )
            tell(f"Wrote the results to {shared.out}. Open report.html there in a browser.")
    finally:
        if shared.json:
            print_json(result.record())
        else:
            _print(result)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Progress:
    def __init__(self, line: ProgressLine) -> None:
        self._line, self._began = line, time.monotonic()

    def __call__(self, done: int, total: int) -> None:
        self._line.show(f"{time.monotonic() - self._began:5.0f} s  {done:,} of {total:,} strategy-days")


def _whole(value: float) -> str:
    return f"{round(value):,}" if math.isfinite(value) else "-"


def _print(result: "BacktestResult") -> None:
    stated, rows = result.settings, result.summary.to_dict("index")
    print(f"Backtest from {stated['from']} to {stated['to']}, with {stated['real_time_offer']} offers")
    print(f"{stated['scenarios']} scenarios day-ahead and {stated['real_time_scenarios']} in real time.")
    if stated["block_days"]:
        print(f"The plant restarts from its initial state every {stated['block_days']} days.")
    print()
    parts = ("profit", "operation", "day_ahead_position", "penalty", "planned_profit")
    print_table(
        ["Strategy", "Profit", "Operation", "DA position", "Penalty", "Planned", "Of ceiling"],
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
                "" if name == "tms" else _whole(row["versus_tms"]),
                ""
                if name == "tms"
                else f"{_whole(row['versus_tms_low'])} to {_whole(row['versus_tms_high'])}",
            ]
            for name, row in rows.items()
        ],
    )
    print(
        "\nProfit = operation + day-ahead position - penalty. An interval that spans 0 shows no clear lead."
    )
    if result.ceiling_bound is not None:
        print(f"Proven bound on {label(CEILING).lower()}: {_whole(result.ceiling_bound)}")
