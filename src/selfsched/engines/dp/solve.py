"""Run the DP engine on a problem, and hand what it cannot finish to the MILP."""

from dataclasses import replace

import numpy as np

from selfsched.core.errors import InfeasibleError, NoScheduleError
from selfsched.core.problem import Problem
from selfsched.core.settings import Settings
from selfsched.engines.control import Control, cores
from selfsched.engines.dp.compiling import load_kernels
from selfsched.engines.dp.model import MOST_TABLE_BYTES, Model
from selfsched.engines.dp.search.branch_and_bound import Search
from selfsched.engines.solution import SMALLEST_GAP, Solution, UnsupportedError, relative_gap

MILP_GAP_WITH_EFFORT = 3e-3
PASSES_PER_MILP_NODE, LEAST_MILP_NODES = 20, 20


def solve_dp(problem: Problem, settings: Settings, control: Control) -> Solution:
    """Search until the gap is proven, or the time or `settings.effort` is spent.

    The MILP takes over once it is the faster way to finish. With an effort, it gets what is left of that as
    branch-and-bound nodes, and only while there is no schedule or the gap is above `MILP_GAP_WITH_EFFORT`.

    Raises
    ------
    UnsupportedError
        If the assets' tables would be too large.
    InfeasibleError, NoScheduleError
        If there is no schedule, or none was found in time.
    """
    model = Model(problem)
    if (needed := model.table_bytes(with_bands=False)) > MOST_TABLE_BYTES:
        raise UnsupportedError(
            f"The DP for this plant on this tree may need {needed / 1e9:.1f} GB, above the limit of "
            f"{MOST_TABLE_BYTES / 1e9:.1f} GB. Fewer scenarios or longer periods need less."
        )
    threads = settings.threads or cores()
    with control.paused():
        load_kernels(model, threads)
    search = Search(model, settings, control, threads)
    search.run(min(settings.effort or np.inf, _patience(problem, settings.gap)))
    if search.best is None and search.bound == -np.inf:
        from selfsched.engines.milp.diagnose import blocking_rule

        raise InfeasibleError(blocking_rule(problem))
    if search.best is None and control.should_stop:
        raise NoScheduleError("The run stopped before it had any schedule. Give it a longer time limit.")
    effort_left = np.inf if settings.effort is None else settings.effort - search.passes
    found, bound = _solution(search, control, effort_left), search.bound
    del search
    if found is not None and found.stopped_by != "stall":
        return found
    if settings.effort is None:
        return _finished_by_milp(problem, settings, control, found, bound)
    if found is not None and found.gap <= MILP_GAP_WITH_EFFORT:
        return replace(found, stopped_by="effort")
    nodes = max(int(effort_left) // PASSES_PER_MILP_NODE, LEAST_MILP_NODES)
    rough = replace(settings, effort=nodes, gap=max(settings.gap, MILP_GAP_WITH_EFFORT))
    found = _finished_by_milp(problem, rough, control, found, bound)
    missed = found.stopped_by == "gap" and found.gap > max(settings.gap, SMALLEST_GAP)
    return replace(found, stopped_by="effort") if missed else found


def _solution(search: Search, control: Control, effort_left: float) -> Solution | None:
    if search.best is None:
        return None
    reason = "effort" if effort_left <= 0 and not control.should_stop else control.stop_reason
    return Solution(
        schedule=search.best.schedule(search.model),
        objective=search.objective,
        bound=search.bound,
        stopped_by="gap" if search.bound <= search.enough else reason,
        engine="dp",
    )


def _patience(problem: Problem, gap: float) -> float:
    """Passes after which the MILP is the faster way to finish.

    Its time grows with nodes times scenarios, unless it has few binaries. A gap near 0 needs its exact LP.
    """
    tree = problem.tree
    if problem.shared_commitment or problem.commitment is not None:
        return 300 + tree.size / 4
    return 300 + tree.size * (len(tree.leaves) / 3 if gap >= 1e-5 else min(len(tree.leaves) / 3, 25))


def _finished_by_milp(
    problem: Problem, settings: Settings, control: Control, start: Solution | None, bound: float
) -> Solution:
    from selfsched.engines.milp.solve import solve_milp

    schedule = None if start is None else start.schedule
    tail = solve_milp(problem, settings, control, start=schedule, known_bound=bound)
    best, bound = tail if start is None or tail.objective > start.objective else start, min(bound, tail.bound)
    proven = relative_gap(best.objective, bound) <= max(settings.gap, SMALLEST_GAP)
    return Solution(
        schedule=best.schedule,
        objective=best.objective,
        bound=bound,
        stopped_by="gap" if proven else tail.stopped_by,
        engine="dp" if settings.engine == "dp" else "milp",
    )
