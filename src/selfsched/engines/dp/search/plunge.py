"""Follow a branch down its most promising splits, toward what most passes did, until little is mixed.

The offer and the CVaR's weights adapt to each split, so a plunge finds changes that pay only together. A splice's
climb, which makes one at a time, misses those.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from selfsched.engines.dp.model import Model
from selfsched.engines.dp.primal.commitment import CommitmentLps
from selfsched.engines.dp.relaxation.ascent import Ascent, Averages
from selfsched.engines.dp.relaxation.multipliers import Duals
from selfsched.engines.dp.relaxation.region import Region
from selfsched.engines.dp.search.split_choice import best_split
from selfsched.engines.dp.search.splits import PositionSplit, Split

MOST_RUNS, PASSES_PER_RUN, SPLITS_PER_STAGE = 16, 9, 4
LEAST_SCORE = 0.25  # of a stage's first split, for another to be taken with it
OLDEST = 600  # a branch's own steps are too short to follow so many splits
MOST_LOST = 0.6  # of what a region might gain over the best schedule: a stage that loses more is taken back
LEAST_LOST = 3  # times the LPs' tolerance: what it may lose on top of that
FAITH = 2.0  # a split's side is drawn at the passes' odds, raised to this power


class _Stage(NamedTuple):
    region: Region
    duals: Duals
    averages: Averages


def plunge(
    lps: CommitmentLps, region: Region, duals: Duals, random: np.random.Generator
) -> tuple[Region, Duals]:
    """A part of the region to look for a schedule in, and its duals.

    Several splits that lose too much together are tried again as the first alone, and then as its other part.
    If all do, the plunge goes on with the one that lost least.
    """
    stage, runs = _run(lps, region, replace(duals, age=min(duals.age, OLDEST))), 0
    while runs < MOST_RUNS and not lps.control.should_stop:
        bound, tried = stage.averages.bound, []
        if bound <= lps.cutoff + lps.tolerance:
            break
        allowed = MOST_LOST * (bound - lps.cutoff) + LEAST_LOST * lps.tolerance
        for part in _ways_on(lps.model, stage.region, stage.averages, random):
            runs += 1
            if (after := _run(lps, part, stage.duals)).averages.bound > -np.inf:
                tried.append(after)
                if bound - after.averages.bound <= allowed:
                    break
        if not tried:
            break
        stage = max(tried, key=lambda each: each.averages.bound)
    return stage.region, stage.duals


def _run(lps: CommitmentLps, region: Region, start: Duals) -> _Stage:
    duals = start.copy()
    return _Stage(region, duals, Ascent(lps.relaxation, region, duals, lps.control).run(PASSES_PER_RUN))


def _ways_on(model: Model, region: Region, averages: Averages, random: np.random.Generator) -> list[Region]:
    """The parts to try, in order. Empty if nothing is mixed."""
    parts: list[Region] = []
    together = region
    for split in _splits_apart(model, region, averages):
        first, second = split.share**FAITH, (1 - split.share) ** FAITH
        side = int(random.random() * (first + second) > first)
        both = split.regions(model, together)
        parts, together = parts or [both[side], both[1 - side]], both[side]
    return parts if not parts or together is parts[0] else [together, *parts]


def _splits_apart(model: Model, region: Region, averages: Averages) -> Iterator[Split]:
    """The best few, each on another subtree. One of the position, which all subtrees feel, comes last."""
    modes, least = averages.modes.copy(), 0.0
    for _ in range(SPLITS_PER_STAGE):
        split = best_split(model, region, averages._replace(modes=modes))
        if split is None or split.score < least:
            return
        yield split
        if isinstance(split, PositionSplit):
            return
        root = split.node
        while model.nodes.parent[root] >= 0:
            root = model.nodes.parent[root]
        subtree, least = slice(root, model.nodes.end[root]), least or LEAST_SCORE * split.score
        modes[:, :, subtree] = modes[:1, :, subtree]
