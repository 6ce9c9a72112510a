"""Pick the engine for a problem and run it."""

from selfsched.core.problem import Problem
from selfsched.core.settings import Settings
from selfsched.engines.control import Control
from selfsched.engines.solution import Solution


def solve(problem: Problem, settings: Settings, control: Control) -> Solution:
    from selfsched.engines.milp.solve import solve_milp

    return solve_milp(problem, settings, control)
