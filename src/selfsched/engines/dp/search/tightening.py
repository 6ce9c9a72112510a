"""Lower one branch's bound. The result depends on the arguments alone, whichever workspace is used."""

from typing import NamedTuple

import numpy as np

from selfsched.engines.dp.relaxation.ascent import AVERAGED_PASSES, Ascent
from selfsched.engines.dp.relaxation.lagrangian import Relaxation
from selfsched.engines.dp.relaxation.multipliers import Multipliers, PackedDuals
from selfsched.engines.dp.relaxation.region import Region
from selfsched.engines.dp.search.branch import Branch
from selfsched.engines.dp.search.split_choice import best_split
from selfsched.engines.dp.search.splits import Split
from selfsched.engines.dp.search.tasks import Goal

# Each run adds to the age, but new bands must still find their price.
BAND_AGEING, OLDEST_WITH_BANDS = 50, 2000
LAG_SHARE, OLDEST = 0.1, 40_000
# Long steps find a child's multipliers, but hold its bound up. So its later runs count as older by this many times.
SETTLING = 2.5
# So many runs must together cover this share of the way to go.
ROOT_PATIENCE, BANDED_PATIENCE, CHILD_PATIENCE = (2, 0.05), (3, 0.1), (1, 0.2)
BACKING_SHARE = 0.05  # of the way to go: once a new cut gains less, a task prices the physical limit no more
CUT_SHARE = 0.5  # of the way to each new cut; the whole way would stall at a kink


class Tightened(NamedTuple):
    """A branch's new fields. What was cut from its region is worth `cut_off` at most."""

    region: Region
    bound: float
    duals: PackedDuals
    settled: bool
    split: Split | None
    cut_off: float
    passes: int


def tighten(branch: Branch, goal: Goal, most_passes: int, relaxation: Relaxation) -> Tightened:
    """Lower a branch's bound until it is down to the goal, or falls too slowly to get there."""
    model, before, enough = relaxation.model, relaxation.passes, goal.enough
    duals, region, settled = branch.duals.unpack(model.size), branch.region, False
    ascent = Ascent(relaxation, region, duals, goal.control)
    record = Relaxation.given_mw if branch.banded else None
    bounds: list[float] = []
    backing_pays = model.needs_backing
    while not settled and relaxation.passes - before < most_passes:
        age, settling = duals.age, SETTLING * duals.age if branch.is_child and bounds else 0.0
        duals.age += settling
        averages = ascent.run(min(AVERAGED_PASSES, most_passes), enough, record)
        duals.age -= settling
        if ascent.bound <= enough or goal.control.should_stop:
            break
        if branch.banded and enough > -np.inf:
            region = region.within(*relaxation.box_above(enough))
        if backing_pays:
            gained = _price_backing(ascent, averages.multipliers)
            backing_pays = gained > BACKING_SHARE * goal.to_go(ascent.bound)
        if branch.banded:
            ascent.renew_bands(averages)
        duals.age = _next_age(branch, goal, ascent, age)
        bounds.append(ascent.bound)
        settled = _has_settled(branch, goal, bounds)
    return Tightened(
        region=region,
        bound=ascent.bound,
        duals=PackedDuals.of(duals),
        settled=settled,
        split=best_split(model, region, averages) if settled else None,
        cut_off=-np.inf if region is branch.region else enough,
        passes=relaxation.passes - before,
    )


def _next_age(branch: Branch, goal: Goal, ascent: Ascent, age_before: float) -> float:
    """After a run. A child that is still well above its parent's bound takes steps that are too long."""
    if branch.is_child and ascent.bound > branch.bound + LAG_SHARE * goal.to_go(branch.bound):
        return min(4 * age_before, OLDEST)
    if branch.banded:
        return min(ascent.duals.age + BAND_AGEING, max(age_before, OLDEST_WITH_BANDS))
    return ascent.duals.age


def _has_settled(branch: Branch, goal: Goal, bounds: list[float]) -> bool:
    """Whether the last few runs, which ended at these bounds, have covered too little of the way to go.

    The root is given longer than a child, because every branch gains from its multipliers.
    """
    runs, least_share = (
        CHILD_PATIENCE if branch.is_child else BANDED_PATIENCE if branch.banded else ROOT_PATIENCE
    )
    return len(bounds) > runs and bounds[-1 - runs] - bounds[-1] <= least_share * goal.to_go(bounds[-1])


def _price_backing(ascent: Ascent, mean: Multipliers) -> float:
    """The physical limit has no steps of its own. An LP finds its best cut for the mean multipliers' pass.

    Returns how far that cut lowers the pass's value.
    """
    before = ascent.estimate
    if (offer := ascent.relaxation.best_offer(mean, ascent.control.remaining)) is not None:
        ascent.evaluate(mean._replace(cut=offer.cut))
        cut = ascent.duals.multipliers.cut
        cut += CUT_SHARE * (offer.cut - cut)
    return before - ascent.estimate
