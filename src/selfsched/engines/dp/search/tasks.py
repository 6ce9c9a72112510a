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
from selfsched.engines.dp.relaxation.ascent import AVERAGED_PASSES, Ascent
from selfsched.engines.dp.relaxation.lagrangian import Relaxation
from selfsched.engines.dp.relaxation.multipliers import Duals, Families, Multipliers, PackedDuals
from selfsched.engines.dp.relaxation.region import Region
from selfsched.engines.dp.search.branch import Branch, Split, splits_of

# Each run adds to the age, but new bands must still find their price.
BAND_AGEING, OLDEST_WITH_BANDS = 50, 2000
LAG_SHARE, OLDEST = 0.1, 40_000
# Long steps find a child's multipliers, but hold its bound up. So its later runs count as older by this many times.
SETTLING = 4
CUT_SHARE = 0.5  # of the way to each new cut; the whole way would stall at a kink


class Goal(NamedTuple):
    """The best schedule so far, the bound that would prove the gap, and the control that can end a task."""

    incumbent: Candidate | None
    gap: float
    enough: float
    control: Control

    def to_go(self, bound: float) -> float:
        """How far a bound has yet to fall, or a stand-in while there is no schedule. Never 0."""
        return max(bound - self.enough if self.enough > -np.inf else 0.01 * abs(bound), 1e-12)


class Tightened(NamedTuple):
    """`splits` is set once the bound falls too slowly. What was cut from the region is worth `cut_off` at most."""

    bound: float
    duals: PackedDuals
    splits: list[Split] | None
    region: Region
    cut_off: float
    passes: int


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


def tighten(branch: Branch, goal: Goal, most_passes: int, relaxation: Relaxation) -> Tightened:
    """Lower a branch's bound until it is down to the goal, or falls too slowly to get there."""
    model, before, enough = relaxation.model, relaxation.passes, goal.enough
    duals, region, splits = branch.duals.unpack(model.size), branch.region, None
    ascent = Ascent(relaxation, region, duals, goal.control)
    record = Relaxation.given_mw if branch.banded else None
    bounds: list[float] = []
    window, least_share = _patience(branch)
    while splits is None and relaxation.passes - before < most_passes:
        age, settling = duals.age, SETTLING * duals.age if branch.is_child and bounds else 0.0
        duals.age += settling
        averages = ascent.run(min(AVERAGED_PASSES, most_passes), enough, record)
        duals.age -= settling
        if ascent.bound <= enough or goal.control.should_stop:
            break
        if branch.banded and enough > -np.inf:
            region = region.within(*relaxation.box_above(enough))
        if model.needs_backing:
            _price_backing(ascent, averages.multipliers)
        if branch.banded:
            ascent.renew_bands(averages)
            duals.age = min(duals.age + BAND_AGEING, max(age, OLDEST_WITH_BANDS))
        if branch.is_child and ascent.bound > branch.bound + LAG_SHARE * goal.to_go(branch.bound):
            duals.age = min(4 * age, OLDEST)  # it is well above its parent, so its steps are too long
        bounds.append(ascent.bound)
        drop = bounds[-1 - window] - ascent.bound if len(bounds) > window else np.inf
        if drop <= least_share * goal.to_go(ascent.bound):
            splits = splits_of(model, region, averages)
    cut_off = -np.inf if region is branch.region else enough
    return Tightened(ascent.bound, PackedDuals.of(duals), splits, region, cut_off, relaxation.passes - before)


def _patience(branch: Branch) -> tuple[int, float]:
    """A branch is split once so many runs together have covered no more than this share of the way to go.

    The root is given longer than a child, because every branch gains from its multipliers.
    """
    if branch.is_child:
        return 1, 0.15
    return (4, 0.025) if branch.banded else (2, 0.03)


def _price_backing(ascent: Ascent, mean: Multipliers) -> None:
    """The physical limit has no steps of its own. An LP finds its best cut for the mean multipliers' pass."""
    if (offer := ascent.relaxation.best_offer(mean, ascent.control.remaining)) is not None:
        ascent.evaluate(mean._replace(chain=offer.chain, cut=offer.cut))
        chain, cut = ascent.duals.multipliers.chain, ascent.duals.multipliers.cut
        chain += CUT_SHARE * (offer.chain - chain)
        cut += CUT_SHARE * (offer.cut - cut)


def dive(branch: Branch, goal: Goal, rounding: Rounding, past: PastDives, relaxation: Relaxation) -> Dived:
    """Look for a better schedule by rounding."""
    before, lps = relaxation.passes, _lps(branch, goal, past, relaxation)
    Dive(lps, branch.duals.unpack(relaxation.model.size)).run(branch.region, rounding)
    return _dived(branch, lps, past.tried, before)


def splice(branch: Branch, goal: Goal, seed: int, past: PastDives, relaxation: Relaxation) -> Dived:
    """Look for a better schedule by splicing. The first time is brief, as its first try gains by far the most."""
    before, lps = relaxation.passes, _lps(branch, goal, past, relaxation)
    duals = branch.duals.unpack(relaxation.model.size)
    search = SpliceSearch(lps, duals, past.tried, np.random.default_rng(seed))
    search.run(branch.region, brief=not past.tried)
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
