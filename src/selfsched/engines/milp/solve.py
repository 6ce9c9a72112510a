"""Solve a problem as a MILP."""

import logging
import math
from dataclasses import dataclass, replace

from selfsched.core.errors import InfeasibleError, NoScheduleError
from selfsched.core.problem import Problem, Risk
from selfsched.core.schedule import Schedule
from selfsched.core.settings import Settings
from selfsched.engines.control import Control, cores
from selfsched.engines.milp.diagnose import blocking_rule
from selfsched.engines.milp.fallback import idle_schedule
from selfsched.engines.milp.record import BestSoFar, Finding
from selfsched.engines.milp.search import SearchTask, obeys_rules, search, uses_cuts
from selfsched.engines.milp.solvers.scaling import oversized_row
from selfsched.engines.milp.solvers.worker import search_in_worker
from selfsched.engines.solution import SMALLEST_GAP, Solution, StopReason

# Up to this many matrix entries, a solver looks at the clock often enough to run in the caller's process.
MOST_ENTRIES_IN_PROCESS = 40_000

_ADVICE = {
    "effort": "Allow it more effort, or use fewer scenarios.",
    "stall": "Look for figures of very different sizes in the case and the tree, or try another --solver.",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class MilpSolution(Solution):
    """`nodes` counts branch-and-bound nodes, and `cuts` the paper's cuts that were handed to the solver."""

    nodes: int
    cuts: int


def solve_milp(
    problem: Problem,
    settings: Settings,
    control: Control,
    *,
    start: Schedule | None = None,
    known_bound: float = math.inf,
) -> MilpSolution:
    """Find the best schedule with a general solver, to the settings' gap.

    With `settings.effort`, it runs on one thread and stops after that many branch-and-bound nodes.

    Parameters
    ----------
    start, known_bound
        A feasible schedule and a proven bound, which another engine can hand over.

    Raises
    ------
    InfeasibleError
        If no schedule obeys every rule. The message names the rule.
    NoScheduleError
        If the search stopped before it had a schedule.
    """
    if uses_cuts(settings):
        with control.paused():
            from selfsched.engines.milp.cuts.separator import compile_kernels

            compile_kernels()
    record = BestSoFar(gap=max(settings.gap, SMALLEST_GAP), bound=known_bound)
    record.on_finding = lambda _: (
        None if record.infeasible else control.report(record.objective, record.bound)
    )
    task = SearchTask(problem=problem, settings=settings)
    model, repeatable = task.model(), settings.effort is not None
    if (name := oversized_row(model)) is not None:
        logging.getLogger("selfsched").warning(
            "The MILP's rows '%s' hold a figure millions of times the usual size, so no bound that a solver gives "
            "can be trusted. Look for a placeholder among the prices, the costs and the limits in MW.",
            name,
        )
    if start is not None:
        record.note(Finding(start, model.value(start)))
    if (model.lower > model.upper).any():
        record.note(Finding(bound=-math.inf))
    elif model.matrix.nnz <= MOST_ENTRIES_IN_PROCESS or (repeatable and control.time_limit == math.inf):
        search(task, model, record, lambda: 0.0 if control.should_stop else control.remaining)
    elif not (record.closed or control.should_stop):
        threads = 1 if repeatable else settings.threads or cores()
        search_in_worker(replace(task, threads=threads), record, control)
    if record.infeasible:
        raise InfeasibleError(blocking_rule(problem))
    if not record.closed and (idle := idle_schedule(problem)) is not None and obeys_rules(model, idle):
        record.note(Finding(idle, model.value(idle)))
    reason = _stop_reason(task, record, control)
    if record.schedule is None and reason == "stall" and problem.risk.weight:
        # Only CVaR puts money into the matrix. Without it the rules are the same, and easier on the solver.
        neutral = solve_milp(replace(problem, risk=Risk()), settings, control).schedule
        record.note(Finding(neutral, model.value(neutral)))
    if record.schedule is None:
        advice = _ADVICE.get(reason, "Raise --time-limit, or use fewer scenarios.")
        raise NoScheduleError(f"The solver stopped before it found a schedule. {advice}")
    return MilpSolution(
        schedule=record.schedule,
        objective=record.objective,
        bound=record.bound,
        stopped_by=reason,
        engine="branch-and-cut" if settings.engine == "branch-and-cut" else "milp",
        nodes=record.nodes,
        cuts=record.cuts,
    )


def _stop_reason(task: SearchTask, record: BestSoFar, control: Control) -> StopReason:
    if record.closed:
        return "gap"
    return "effort" if task.nodes_left(record) == 0 and not control.should_stop else control.stop_reason
