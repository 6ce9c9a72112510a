"""Day-ahead planning: `offer`, `solve` and `compare`."""

import logging
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import pandas as pd

from selfsched.api.arguments import Options, PathLike, as_case, as_control, as_day, as_settings
from selfsched.api.comparison import Comparison
from selfsched.api.results import Result
from selfsched.api.setup import Setup, Start, from_history, from_instance
from selfsched.core.errors import InputError, NoScheduleError, did_you_mean
from selfsched.core.problem import Problem, Risk
from selfsched.core.settings import Settings, Strategy
from selfsched.core.state import State
from selfsched.engines.choose import preparing
from selfsched.engines.control import Control
from selfsched.files.case.reader import Case
from selfsched.files.output.atomic import check_writable
from selfsched.files.output.ercot import LEAST_ENERGY_MW, within_ercot_rules
from selfsched.operations.rounding import with_rounded_offer
from selfsched.scenarios.models.paths import ScenarioModel
from selfsched.strategies.compare import compare as compare_strategies
from selfsched.strategies.frontier import WEIGHTS
from selfsched.strategies.frontier import frontier as solve_frontier
from selfsched.strategies.names import STRATEGIES
from selfsched.strategies.plan import Plan, plan, with_risk

if TYPE_CHECKING:
    from selfsched.operations.real_time.dispatch import Dispatch

FORMATS = ("csv", "ercot-xml")

log = logging.getLogger("selfsched")


def offer(
    case: Case | PathLike,
    day: date | str,
    *,
    scenarios: int = 240,
    state: "Dispatch | State | PathLike | None" = None,
    state_at: datetime | str | None = None,
    awards: pd.DataFrame | pd.Series | PathLike | None = None,
    model: ScenarioModel | None = None,
    frontier: bool | Sequence[float] = False,
    export: PathLike | None = None,
    format: str = "csv",
    **options: Unpack[Options],
) -> Result:
    """The day-ahead offers for a local day, from the history known at its gate.

    Parameters
    ----------
    scenarios
        How many to build.
    state
        A state file for any time up to the day's start, a `State` or the latest `Dispatch`, in place of the
        case's initial state. An earlier state is projected to midnight.
    state_at
        The time that a `State` is for, such as a dispatch's `end`. The default is the day's start.
    awards
        What is sold from the state's time until midnight, in any form that `dispatch` takes.
    model
        Makes the scenarios, in place of the case's model.
    frontier
        Risk weights to solve for as well, or True for 0, 0.25, 0.5, 0.75 and 1.
    export
        An .mps or .lp file to which the MILP is written.
    format
        "ercot-xml" keeps the offers within ERCOT's rules, and makes `Result.save` write its upload too.
    options
        The solver's settings. `gap` and `time_limit` default to the case's `[solve]`.

    Raises
    ------
    InputError
        If a file or an argument cannot be used.
    InfeasibleError, NoScheduleError
        If no schedule obeys every rule, or none was found in the time.
    """
    _check_export(export)
    if format not in FORMATS:
        raise InputError(f"The format '{format}' is unknown. {did_you_mean(str(format), FORMATS)}")
    names = None
    if format == "ercot-xml":
        case = within_ercot_rules(as_case(case), as_day(day))
        names = case.ercot
    if not (state is None or isinstance(state, State | str | os.PathLike)):
        state_at, state = state_at or state.end, state.next_state
    start = Start(
        state, awards.to_frame("day_ahead_mw") if isinstance(awards, pd.Series) else awards, state_at
    )
    settings, day, case = as_settings(options), as_day(day), as_case(case)
    with preparing(case.plant, case.market, day, settings):
        setup = from_history(case, day, options, scenarios=scenarios, start=start, model=model)
        setup = replace(setup, ercot=names)
        return _result("offer", setup, as_control(setup.settings, options), frontier, export)


def solve(
    instance: pd.DataFrame | PathLike,
    case: Case | PathLike,
    *,
    day: date | str | None = None,
    state: State | PathLike | None = None,
    frontier: bool | Sequence[float] = False,
    export: PathLike | None = None,
    **options: Unpack[Options],
) -> Result:
    """The day-ahead offers on a given tree: a file in either format, or a node table as a DataFrame.

    Parameters
    ----------
    day
        The tree begins at this local midnight. A case with rules or prices by date needs it.
    state
        A state file or a `State` for the start of the first period.
    frontier, export, options
        As for `offer`, whose errors it also raises.
    """
    _check_export(export)
    setup = from_instance(instance, case, options, day=day, state=state)
    return _result("solve", setup, as_control(setup.settings, options), frontier, export)


def compare(
    instance: pd.DataFrame | PathLike | None,
    case: Case | PathLike,
    *,
    day: date | str | None = None,
    scenarios: int = 240,
    state: State | PathLike | None = None,
    strategies: Sequence[Strategy] = STRATEGIES,
    **options: Unpack[Options],
) -> Comparison:
    """The strategies side by side on a given tree or, where `instance` is None, on a day's history.

    Parameters
    ----------
    strategies
        Which to compare. `tms` and the option `strategy` are always among them.
    day, scenarios, state, options
        As for `solve` and `offer`, whose errors it also raises. The time limit covers all strategies.
    """
    asked = [Settings(strategy=strategy).strategy for strategy in strategies]
    if instance is not None:
        setup = from_instance(instance, case, options, day=day, state=state)
    elif day is not None:
        setup = from_history(case, day, options, scenarios=scenarios, start=Start(state))
    else:
        raise InputError("There is nothing to compare on. Give a tree, or a day to build one from history.")
    if setup.problem.market.offer_step_mw:
        log.info("Strategies are compared before their offers are rounded to offer_step_mw.")
    control = as_control(setup.settings, options)
    with control.catching_interrupt():
        found = compare_strategies(
            setup.problem, setup.settings, control, strategies=[*asked, setup.settings.strategy]
        )
    comparison = Comparison(found, setup)
    for name, result in comparison.results.items():
        if result.warning:
            log.warning("%s: %s", name.upper(), result.warning)
    return comparison


def _result(
    command: str, setup: Setup, control: Control, frontier: bool | Sequence[float], export: PathLike | None
) -> Result:
    settings, problem = setup.settings, with_risk(setup.problem, setup.settings)
    weights = WEIGHTS if frontier is True else () if frontier is False else frontier
    others = sorted({Risk(weight=float(weight)).weight for weight in weights} - {settings.risk_weight})
    if others and settings.strategy in ("mev", "da"):
        raise InputError(
            f"{settings.strategy} plans on one path, so it has no frontier. Use another strategy."
        )
    if export is not None and settings.strategy == "tms":  # first, so that it is there even with no schedule
        with control.paused():
            _export(problem, export, settings)
    least_mw = 0.0 if setup.ercot is None else LEAST_ENERGY_MW
    with control.catching_interrupt():
        first = control.share(1 / (1 + len(others)))
        found = with_rounded_offer(plan(problem, settings, first), settings, first, least_mw)
        found = replace(found, seconds=first.seconds)  # the clock of the time limit, which skips compiling
        plans = {settings.risk_weight: found} | _frontier(problem, settings, control, others, least_mw)
    if export is not None and (settings.strategy != "tms" or found.hedged):
        _export(found.problem, export, settings)
    result = Result(command, found, setup, dict(sorted(plans.items())) if len(weights) else {})
    if result.warning:
        log.warning("%s", result.warning)
    return result


def _frontier(
    problem: Problem, settings: Settings, control: Control, weights: list[float], least_mw: float
) -> dict[float, Plan]:
    """As many of the weights as there is time for. A stop here does not cost the user the main result."""
    plans: dict[float, Plan] = {}
    if weights and not control.interrupt.is_set():
        with suppress(NoScheduleError):
            for weight, found in solve_frontier(problem, settings, control, weights=weights).items():
                plans[weight] = with_rounded_offer(
                    found, replace(settings, risk_weight=weight), control, least_mw
                )
    if len(plans) < len(weights):
        log.warning("The solve was stopped, so the frontier lacks %d weights.", len(weights) - len(plans))
    return plans


def _check_export(path: PathLike | None) -> None:
    if path is not None:
        if Path(path).suffix.lower() not in (".mps", ".lp"):
            raise InputError(f"{path}: the model's format follows the suffix. End the name in .mps or .lp.")
        check_writable(Path(path).parent, Path(path).name)


def _export(problem: Problem, path: PathLike, settings: Settings) -> None:
    from selfsched.engines.milp.export import export_model

    Path(path).parent.mkdir(parents=True, exist_ok=True)
    export_model(problem, Path(path), settings.cuts)
    log.info("Wrote the model to %s.", path)
