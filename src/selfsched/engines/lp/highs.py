"""Load a program into HiGHS and run it, within a time limit, a thread count and the reach of Ctrl-C."""

from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from selfsched.core.arrays import Floats
from selfsched.engines.lp.builder import Assembled
from selfsched.engines.lp.callbacks import CallbackGuard

ModelStatus = highspy.HighsModelStatus
INFEASIBLE = (ModelStatus.kInfeasible, ModelStatus.kUnboundedOrInfeasible)

_DEVEX = 1

# A smaller LP is over in a blink, and asking Python at each of its iterations would only slow it.
LEAST_WATCHED_ENTRIES = 50_000


def load(program: Assembled, scale: float = 1.0, *, relaxed: bool = False) -> Any:
    """A silent solver on one thread that minimises -scale * objective. `relaxed` drops integrality."""
    highs, height, width = highspy.Highs(), len(program.row_lower), len(program.lower)
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    values, columns, starts = program.entries.by_row(height, width)
    highs.passModel(
        width,
        height,
        len(values),
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        -scale * program.offset,
        -scale * program.objective,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        starts,
        columns,
        values,
        (program.integer & (not relaxed)).astype(np.int32),
    )
    return highs


def use_simplex(highs: Any, *, on_tree: bool) -> None:
    """For assets on a scenario tree, presolve and exact edge weights cost more than the iterations that they save."""
    highs.setOptionValue("solver", "simplex")
    if on_tree:
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)


def run(highs: Any, seconds: float = np.inf) -> Any:
    """Solve what is loaded, for this long at most. Returns HiGHS's model status."""
    highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds, 1e-3))
    if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == ModelStatus.kNotset:
        # HiGHS keeps the workers that the calling thread first asked for, and refuses another count.
        highspy.Highs.resetGlobalScheduler(True)
        highs.run()
    return highs.getModelStatus()


def run_lp(highs: Any, seconds: float = np.inf, should_stop: Callable[[], bool] = lambda: False) -> Any:
    """Like `run`, but a large LP asks `should_stop` as it goes. Python can only act on Ctrl-C at such times."""
    if highs.getNumNz() < LEAST_WATCHED_ENTRIES:
        return run(highs, seconds)
    with CallbackGuard() as guard:
        stop = guard.guarded(should_stop, True)
        highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(stop()))
        status = run(highs, seconds)
        highs.cbSimplexInterrupt.clear()
    return status


def column_values(highs: Any) -> Floats:
    """The point that the last run ended at."""
    return np.array(highs.getSolution().col_value)
