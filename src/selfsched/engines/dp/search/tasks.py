"""The search's pieces of work. Each depends on its arguments alone, whichever workspace runs it."""

from typing import NamedTuple

import numpy as np

from selfsched.engines.control import Control
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.primal.candidate import Candidate, Decisions, complete
from selfsched.engines.dp.primal.commitment import CommitmentLps
from selfsched.engines.dp.primal.dispatch import WarmStart
from selfsched.engines.dp.primal.dive import Dive, Rounding
from selfsched.engines.dp.primal.operation import Operation
from selfsched.engines.dp.primal.splice.local_search import SpliceSearch
from selfsched.engines.dp.relaxation.ascent import Ascent
from selfsched.engines.dp.relaxation.lagrangian import Relaxation
from selfsched.engines.dp.relaxation.multipliers import Duals, Families, Multipliers, PackedDuals
from selfsched.engines.dp.relaxation.region import Region
from selfsched.engines.dp.search.branch import Branch
from selfsched.engines.dp.search.plunge import plunge


class Goal(NamedTuple):
    """The best schedule so far, the bound that would prove the gap, and the control that can end a task."""

    incumbent: Candidate | None
    gap: float
    enough: float
    control: Control

    def to_go(self, bound: float) -> float:
        """How far a bound has yet to fall, or a stand-in while there is no schedule. Never 0."""
        return max(bound - self.enough if self.enough > -np.inf else 0.01 * abs(bound), 1e-12)


class PastDives(NamedTuple):
    """What one dive leaves to the next: where its last LP ended, and the commitments that splices have given."""

    start: WarmStart | None = None
    tried: frozenset[int] = frozenset()


class Dived(NamedTuple):
    """`bound` holds for the branch that was dived, and `duals` reach it."""

    candidate: Candidate | None
    bound: float
    duals: PackedDuals | None
    passes: int
    past: PastDives


def begin(relaxation: Relaxation, control: Control) -> tuple[Branch, Candidate | None]:
    """One pass gives a first bound, and nearly always a first schedule."""
    model, region = relaxation.model, Region.whole(relaxation.model)
    duals = Duals.at(_first_multipliers(model), np.clip(0.0, region.low, region.high))
    ascent, first = Ascent(relaxation, region, duals, control), None
    ascent.evaluate(duals.multipliers)
    if ascent.bound > -np.inf:
        first = _first_schedule(relaxation, duals.multipliers)
    return Branch(region, ascent.bound, PackedDuals.of(duals)), first


def _first_multipliers(model: Model) -> Multipliers:
    """Nothing is priced, but that the assets are paid what each reserve sells for."""
    multipliers, stage = Multipliers.zero(model), model.first_stage
    if not model.problem.position.reserves_fixed:
        price = model.expected.gain / stage.mass
        for product, family in enumerate(Families.of(model).held):
            multipliers.node[:, family] = price[stage.reserve_of_node[product]]
    return multipliers


def _first_schedule(relaxation: Relaxation, multipliers: Multipliers) -> Candidate | None:
    """The pass's operation under the offer that it values most."""
    model, operation, backing = relaxation.model, Operation.of(relaxation), None
    stage, least = model.first_stage, np.clip(0.0, model.low, model.high)
    wanted = stage.cut_to_rise(np.where(model.expected.gain > 0, model.high, least))
    wanted = least.copy() if model.risky or model.imbalance else wanted
    if model.needs_backing:
        if (offer := relaxation.best_offer(multipliers)) is None:
            return None
        wanted[: stage.steps], least[: stage.steps], backing = offer.mw, offer.mw, offer.backing
    drafts = [(wanted, operation), (least, operation.with_idle_stores(model))]
    for position_mw, tried in drafts:
        if tried is not None:
            draft = Decisions(position_mw, model.farms.mw, tried, backing)
            if (found := complete(model, draft, choose_farms=True)) is not None:
                return found
    return None


def dive(branch: Branch, goal: Goal, rounding: Rounding, past: PastDives, relaxation: Relaxation) -> Dived:
    """Look for a better schedule by rounding."""
    before, lps = relaxation.passes, _lps(branch, goal, past, relaxation)
    Dive(lps, branch.duals.unpack(relaxation.model.size)).run(branch.region, rounding)
    return _dived(branch, lps, past.tried, before)


def splice(
    branch: Branch,
    goal: Goal,
    past: PastDives,
    relaxation: Relaxation,
    *,
    seed: int,
    brief: bool,
    plunges: bool,
) -> Dived:
    """Look for a better schedule by splicing, in the whole branch or in the part that a plunge leads to."""
    before, lps = relaxation.passes, _lps(branch, goal, past, relaxation)
    region, duals = branch.region, branch.duals.unpack(relaxation.model.size)
    random = np.random.default_rng(seed)
    if plunges:
        region, duals = plunge(lps, region, duals, random)
    search = SpliceSearch(lps, duals, past.tried, random)
    search.run(region, brief=brief)
    return _dived(branch, lps, search.tried, before)


def _lps(branch: Branch, goal: Goal, past: PastDives, relaxation: Relaxation) -> CommitmentLps:
    tolerance = 0.1 * goal.gap * max(abs(branch.bound), 1.0)
    return CommitmentLps(relaxation, goal.control, goal.incumbent, tolerance, past.start)


def _dived(branch: Branch, lps: CommitmentLps, tried: frozenset[int], passes_before: int) -> Dived:
    """The best LP's duals often prove its schedule optimal, so try them on the branch too."""
    relaxation, past = lps.relaxation, PastDives(lps.start, tried)
    if (found := lps.proof) is None:
        return Dived(lps.best, np.inf, None, relaxation.passes - passes_before, past)
    duals = Duals.at(found.multipliers, found.decisions.position_mw, branch.duals.age)
    ascent = Ascent(relaxation, branch.region, duals, lps.control)
    ascent.evaluate(duals.multipliers)
    return Dived(lps.best, ascent.bound, PackedDuals.of(duals), relaxation.passes - passes_before, past)
