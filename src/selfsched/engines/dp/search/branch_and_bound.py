"""Best-first branch and bound on the day-ahead position and on the assets' modes, with dives for schedules."""

from copy import copy
from functools import partial

import numpy as np

from selfsched.core.settings import Settings
from selfsched.engines.control import Control
from selfsched.engines.dp.compiling import load_later_kernels
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.primal.candidate import Candidate
from selfsched.engines.dp.relaxation.lagrangian import Relaxation
from selfsched.engines.dp.search import tasks
from selfsched.engines.dp.search.branch import Branch
from selfsched.engines.dp.search.dives import Dives
from selfsched.engines.dp.search.frontier import Frontier
from selfsched.engines.dp.search.pool import WorkerPool
from selfsched.engines.dp.search.tightening import Tightened, tighten
from selfsched.engines.solution import SMALLEST_GAP

MOST_OPEN_BYTES = 400_000_000
MOST_STALLS = 12  # of a branch that cannot be split, before the search gives up
PARALLEL_FROM_NODES = 1000  # below this the interpreter's share of a pass leaves nothing to gain
PARALLEL_UP_TO_BYTES = 2_000_000_000  # each thread has its own tables
MOST_THREADS, TASKS_AT_ONCE = 2, 3  # one task is queued, so that no thread waits for the other
FIRST_TASK_PASSES, TASK_PASSES = 40, 100  # at most
CHILD_PASSES = 30  # about what one costs


class Search:
    """`best` is a feasible schedule, if one was found, and no schedule is worth more than `bound`."""

    def __init__(self, model: Model, settings: Settings, control: Control, threads: int) -> None:
        self.model, self.gap, self.control = model, max(settings.gap, SMALLEST_GAP), control
        self.passes, self._threads, self._stuck = 0, threads, False
        self._frontier, self._dives = Frontier(), Dives(model, settings.seed)
        # How far the search runs ahead of its results depends on the problem alone, never on the threads.
        fits = model.table_bytes(with_bands=model.takes_bands) <= PARALLEL_UP_TO_BYTES
        large = model.size >= PARALLEL_FROM_NODES and fits
        self._ahead = TASKS_AT_ONCE if large and settings.effort is None and not model.is_convex else 1
        workspace = Relaxation(model)
        root, first = tasks.begin(workspace, control)
        self.best: Candidate | None = first
        self._to_dive = root if model.is_convex else None  # its LP is the whole problem
        self._frontier.put([root], self.enough)
        self._task_control = control.share(1.0)
        self._workers = WorkerPool(workspace, min(threads, self._ahead, MOST_THREADS))

    @property
    def objective(self) -> float:
        return -np.inf if self.best is None else self.best.objective

    @property
    def bound(self) -> float:
        return float(self._frontier.bound)

    @property
    def enough(self) -> float:
        """The highest bound that proves the gap asked for, with room for rounding."""
        return (
            -np.inf
            if self.best is None
            else self.objective + 0.999 * self.gap * max(abs(self.objective), 1.0)
        )

    @property
    def _goal(self) -> tasks.Goal:
        return tasks.Goal(self.best, self.gap, self.enough, self._task_control)

    def run(self, most_passes: float) -> None:
        """Until the gap is proven, time or work runs out, or branching can do no more."""
        try:
            while self.bound > self.enough:
                self.control.report(self.objective, self.bound)
                while len(self._workers) < self._ahead and self._submit(most_passes - self.passes):
                    pass
                if not self._workers:
                    break
                self._workers.finish_next()
        finally:
            self._task_control.time_limit = 0.0
            self._workers.close()

    def _submit(self, passes_left: float) -> bool:
        """Start one more task: a dive, or the highest branch. False if there is none."""
        if self._stuck or self.control.should_stop or (passes_left <= 0 and self._dives.count):
            return False
        if self._to_dive is not None and self._dives.is_due(self.passes, passes_left):
            self._submit_dive(self._to_dive)
            return True
        most = int(min(TASK_PASSES if self._dives.count else FIRST_TASK_PASSES, max(passes_left, 1)))
        if self._frontier.open_bound <= self.enough:
            return False
        branch = self._take_highest()
        task = partial(tighten, copy(branch), self._goal, most)
        self._workers.submit(
            task, partial(self._tightened, branch), CHILD_PASSES if branch.is_child else most // 2
        )
        return True

    def _take_highest(self) -> Branch:
        """One that has settled gives way to its children, but a root is first given bands."""
        branch = self._frontier.take()
        if branch.settled and self.model.takes_bands and not branch.banded:
            self._load_later_kernels()
            branch.banded = True
        elif branch.split is not None:
            self._frontier.put(branch.children(self.model, branch.split), self.enough, branch)
            return self._take_highest()
        else:
            branch.stalls += branch.settled
        self._stuck = branch.stalls > MOST_STALLS or self._frontier.bytes > MOST_OPEN_BYTES
        return branch

    def _load_later_kernels(self) -> None:
        with self._task_control.paused():
            load_later_kernels(self.model, self._threads)

    def _tightened(self, branch: Branch, result: Tightened) -> None:
        self.passes += result.passes
        branch.region, branch.duals = result.region, result.duals
        branch.settled, branch.split = result.settled, result.split
        branch.bound = min(branch.bound, result.bound)
        self._frontier.close(result.cut_off)
        self._frontier.put([branch], self.enough, branch)
        if branch.bound > self.enough:
            self._to_dive = branch

    def _submit_dive(self, branch: Branch) -> None:
        if self._dives.next_splices:
            self._load_later_kernels()
        self._to_dive, (task, passes) = None, self._dives.begin(copy(branch), self._goal)
        self._workers.submit(task, partial(self._dived, branch), passes)

    def _dived(self, branch: Branch, result: tasks.Dived) -> None:
        self.passes += result.passes
        gain = -np.inf if result.candidate is None else result.candidate.objective - self.objective
        self._dives.end(
            result, gain=gain, bound=self.bound, to_go=self._goal.to_go(self.bound), all_passes=self.passes
        )
        if gain > 0:
            self.best = result.candidate
        if result.duals is not None and result.bound < branch.bound:
            branch.bound, branch.duals = result.bound, result.duals
            self._frontier.reorder()
