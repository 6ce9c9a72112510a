"""Best-first branch and bound on the day-ahead offer and on statuses, with dives for schedules."""

import heapq
import itertools
from functools import partial

import numpy as np

from selfsched.core.settings import Settings
from selfsched.engines.control import Control
from selfsched.engines.dp import tasks
from selfsched.engines.dp.ascent import Ascent, Duals
from selfsched.engines.dp.branch import Branch, Brancher, PackedDuals
from selfsched.engines.dp.candidate import Candidate, Operation, complete
from selfsched.engines.dp.lanes import Lanes
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.offers import Mixture
from selfsched.engines.dp.relaxation import Region, Relaxation
from selfsched.engines.dp.tuning import T
from selfsched.engines.solution import SMALLEST_GAP

MOST_OPEN_BYTES = 400_000_000
MOST_STALLS = 12
PARALLEL_FROM_NODES = 1000  # below this the interpreter's share of a pass leaves nothing to gain
PARALLEL_UP_TO_CELLS = 100_000_000  # each thread has its own tables


class Search:
    """`best` is a feasible schedule, if one was found, and no schedule is worth more than `bound`."""

    def __init__(self, model: Model, settings: Settings, control: Control, threads: int) -> None:
        self.model, self.gap, self.control = model, max(settings.gap, SMALLEST_GAP), control
        self.best: Candidate | None = None
        self.passes = self.splits = self._dive_passes = self._open_bytes = 0
        self._dives, self._dive_share = 0, T["dive_share"]
        self._open: list[tuple[float, int, Branch]] = []
        self._busy: list[Branch] = []
        self._closed_bound, self._stuck = -np.inf, False
        self._latest: tuple[Branch, Mixture] | None = None
        self._order, self._brancher = itertools.count(), Brancher(model)
        self._random = np.random.default_rng(settings.seed)
        # How far the search runs ahead of its results depends on the problem alone, never on the threads.
        parallel = model.size >= PARALLEL_FROM_NODES and model.cells <= PARALLEL_UP_TO_CELLS and settings.effort is None
        self._ahead = T["ahead"] if parallel else 1
        workspace = Relaxation(model)
        self._begin(workspace)
        self._task_control = control.share(1.0)
        self._lanes = Lanes(workspace, min(threads, self._ahead))

    @property
    def objective(self) -> float:
        return -np.inf if self.best is None else self.best.objective

    @property
    def bound(self) -> float:
        top = -self._open[0][0] if self._open else -np.inf
        return max(top, self._closed_bound, self.objective, *(branch.bound for branch in self._busy))

    @property
    def enough(self) -> float:
        """The highest bound that proves the gap asked for, with room for rounding."""
        return -np.inf if self.best is None else self.objective + 0.999 * self.gap * max(abs(self.objective), 1.0)

    def run(self, most_passes: float) -> None:
        """Until the gap is proven, time or work runs out, or branching can do no more."""
        try:
            while self.bound > self.enough and not (self._stuck or self.control.should_stop):
                if self.passes >= most_passes and self._dives > 0:
                    break
                while len(self._lanes) < self._ahead and self._submit(most_passes):
                    pass
                if not self._lanes:
                    break
                self._lanes.finish_oldest()
                self.control.report(self.objective, self.bound)
            if self.control.should_stop:
                while self._lanes:
                    self._lanes.finish_oldest()
        finally:
            self._task_control.time_limit = 0.0
            self._lanes.close()

    def _begin(self, workspace: Relaxation) -> None:
        """One pass without multipliers gives a first bound, and nearly always a first schedule."""
        model, region = self.model, Region.whole(self.model)
        duals = Duals.zero(model, region)
        ascent = Ascent(workspace, region, duals, self.control)
        if ascent.bound > -np.inf:
            ascent.evaluate(duals.multipliers, duals.stress)
        if ascent.bound == -np.inf:
            return
        operation = Operation.of(workspace)
        self._found(complete(model, operation, region.high * (not model.risky)))
        if self.best is None and (idle := operation.with_idle_stores(model)) is not None:
            self._found(complete(model, idle, region.low))
        self._file(Branch(region, ascent.bound, PackedDuals.of(duals)))
        self.control.report(self.objective, self.bound)

    def _submit(self, most_passes: float) -> bool:
        if self._latest is not None and self._dive_passes <= self._dive_share * self.passes or (self._latest is not None and self.passes >= most_passes):
            self._submit_dive(*self._latest)
            return True
        while self._open and self._open[0][2].bound > self.enough and not self._stuck:
            branch = self._take()
            if branch.doubts is not None and (children := self._brancher.children(branch, branch.doubts)):
                self.splits += 1
                for child in children:
                    self._file(child)
                self._stuck = self._open_bytes > MOST_OPEN_BYTES
                continue
            branch.stalls += branch.doubts is not None
            self._stuck = branch.stalls > MOST_STALLS
            self._busy.append(branch)
            length = int(min(T["task"] if self._dives else T["first"], max(most_passes - self.passes, 1)))
            task = partial(tasks.tighten, control=self._task_control, branch=branch, enough=self.enough, most_passes=length)
            self._lanes.submit(task, partial(self._tightened, branch))
            return True
        return False

    def _tightened(self, before: Branch, result: tasks.Tightened) -> None:
        branch = result.branch
        if before.bound < branch.bound:  # a dive's duals did better in the meantime
            branch.bound, branch.duals = before.bound, before.duals
        self.passes += result.passes
        self._busy.remove(before)
        if branch.split is not None and (branch.doubts is not None or branch.bound <= self.enough):
            self._brancher.learn(branch.split, max(branch.bound, self.enough))
            branch.split = None
        self._file(branch)
        if T["verbose"]: print(f"{self.control.seconds:.2f} tight {result.passes} {before.bound:.2f}->{branch.bound:.2f} best {self.objective:.2f} bound {self.bound:.2f} open {len(self._open)}")
        if branch.bound > self.enough:
            self._latest = branch, result.mixture

    def _submit_dive(self, branch: Branch, mixture: Mixture) -> None:
        """Blocks tend to mix a low plan with a high one together, so take the same quantile of each."""
        offer_mw = mixture.quantile(0.5 if self._dives == 0 else self._random.uniform(T["ql"], T["qh"]))
        offer_mw = np.clip(offer_mw, branch.region.low, branch.region.high)
        tolerance = T["tol"] * self.gap * max(abs(branch.bound), 1.0)
        guess = 100
        task = partial(
            tasks.dive, control=self._task_control, branch=branch, offer_mw=offer_mw, beat=self.objective, tolerance=tolerance
        )
        self._latest, self._dives, self._dive_passes = None, self._dives + 1, self._dive_passes + guess
        self._lanes.submit(task, partial(self._dived, branch, guess))

    def _dived(self, branch: Branch, guess: int, result: tasks.Dived) -> None:
        self.passes += result.passes
        self._dive_passes += result.passes - guess
        self._found(result.candidate)
        if T["verbose"]: print(f"{self.control.seconds:.2f} dive {result.passes} {result.candidate and result.candidate.objective} {result.bound:.2f}")
        if result.bound < branch.bound and result.duals is not None:
            branch.bound, branch.duals = result.bound, result.duals
            self._open = [(-each.bound, order, each) for _, order, each in self._open]
            heapq.heapify(self._open)

    def _found(self, candidate: Candidate | None) -> None:
        if candidate is not None and candidate.objective > self.objective:
            self.best = candidate

    def _file(self, branch: Branch) -> None:
        if branch.bound <= self.enough:
            self._closed_bound = max(self._closed_bound, branch.bound)
            return
        self._open_bytes += branch.duals.bytes + branch.region.may_run.nbytes
        heapq.heappush(self._open, (-branch.bound, next(self._order), branch))

    def _take(self) -> Branch:
        branch = heapq.heappop(self._open)[2]
        self._open_bytes -= branch.duals.bytes + branch.region.may_run.nbytes
        return branch
