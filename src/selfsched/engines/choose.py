"""The way to solve a problem: pick an engine that supports it, and run it.

An engine is a function from a problem, settings and a control to a `Solution`. It raises `UnsupportedError`, with
the reason, before it does any work on a problem that it cannot take. Its libraries load only when it runs.
"""

import logging
from contextlib import AbstractContextManager, nullcontext
from datetime import date

import numpy as np

from selfsched.core.assets.plant import Plant
from selfsched.core.errors import InputError
from selfsched.core.market.rules import Market
from selfsched.core.problem import Problem
from selfsched.core.schedule import Schedule
from selfsched.core.settings import Settings
from selfsched.engines.control import Control
from selfsched.engines.marginal import MarginalValues
from selfsched.engines.solution import Solution, UnsupportedError


def solve(problem: Problem, settings: Settings, control: Control) -> Solution:
    """Run the engine that the settings name. `auto` and `dp` go on to the MILP where the DP does not apply.

    Returns
    -------
    Solution
        Not yet audited.

    Raises
    ------
    InputError
        If no engine supports the problem.
    InfeasibleError
        If no schedule obeys every rule.
    NoScheduleError
        If a limit was reached before there was any schedule.
    """
    _check_settlement(problem)
    if settings.engine in ("auto", "dp"):
        from selfsched.engines.dp.solve import solve_dp

        try:
            return solve_dp(problem, settings, control)
        except UnsupportedError as reason:
            logging.getLogger("selfsched").warning("%s Using the MILP, which is slower.", reason)
    from selfsched.engines.milp.solve import solve_milp

    return solve_milp(problem, settings, control)


def preparing(plant: Plant, market: Market, day: date, settings: Settings) -> AbstractContextManager[None]:
    """Build and solve a day's problem within this. On a first run, another core then compiles from the start."""
    if settings.engine not in ("auto", "dp"):
        return nullcontext()
    from selfsched.engines.dp.compiling import compiling_ahead

    return compiling_ahead(plant, market, day, settings.threads)


def _check_settlement(problem: Problem) -> None:
    """Every engine needs the cost of a deviation to be convex."""
    tree, settlement = problem.tree, problem.settlement
    if settlement.is_convex:
        return
    node = int(np.argmin(settlement.shortfall_cost + settlement.surplus_cost))
    price = tree.real_time_price[node]
    raise InputError(
        f"At node {tree.label(node)}, in period {tree.period[node]}, the surplus_price "
        f"({price - settlement.surplus_cost[node]:g}) is above the shortfall_price "
        f"({price + settlement.shortfall_cost[node]:g}), so a deviation either way would be rewarded. "
        "Check that the two are not swapped."
    )


def marginal_values(problem: Problem, schedule: Schedule) -> MarginalValues:
    """What each asset's set point in the first period is worth, from its dynamic program.

    Parameters
    ----------
    problem
        With fixed awards, on a tree with one root.
    schedule
        A solution of it. The units' first statuses, and the reserve that each asset holds, stay as they are there.
    """
    from selfsched.engines.dp.first_period import first_period_values

    return first_period_values(problem, schedule)
