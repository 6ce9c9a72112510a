"""The search's two kinds of work. Each depends on its arguments alone, whichever workspace runs it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from selfsched.core.arrays import Floats
from selfsched.engines.control import Control
from selfsched.engines.dp.ascent import Ascent, Duals
from selfsched.engines.dp.branch import Branch, Doubts, PackedDuals
from selfsched.engines.dp.candidate import Candidate
from selfsched.engines.dp.dive import Dive
from selfsched.engines.dp.offers import Mixture
from selfsched.engines.dp.relaxation import Relaxation
from selfsched.engines.dp.tuning import T


class Tightened(NamedTuple):
    branch: Branch
    mixture: Mixture
    passes: int


class Dived(NamedTuple):
    """`bound` holds for the branch that was dived, and `duals` reach it."""

    candidate: Candidate | None
    bound: float
    duals: PackedDuals | None
    passes: int


def tighten(relaxation: Relaxation, control: Control, branch: Branch, enough: float, most_passes: int) -> Tightened:
    """Lower a branch's bound until it is down to `enough`, or falls too slowly to get there."""
    model, before = relaxation.model, relaxation.passes
    duals = branch.duals.unpack(model.size)
    ascent = Ascent(relaxation, branch.region, duals, control)
    fresh, doubts, length = branch.split is not None, None, min(T["chunk"], most_passes)
    bounds = [np.inf] if fresh else [branch.bound]
    while True:
        stretch = ascent.run(length, enough)
        bounds.append(stretch.bound)
        if stretch.bound <= enough or control.should_stop:
            break
        if len(bounds) > 2 and bounds[-2 if fresh else -3] - stretch.bound < T["stall" if fresh else "root_stall"] * (stretch.bound - enough) < np.inf:
            doubts = Doubts.of(model, branch.region, stretch)
            break
        if relaxation.passes - before >= most_passes:
            break
    bound = min(branch.bound, ascent.bound)
    tightened = replace(branch, bound=bound, duals=PackedDuals.of(duals), doubts=doubts)
    return Tightened(tightened, stretch.mixture, relaxation.passes - before)


def dive(
    relaxation: Relaxation, control: Control, branch: Branch, offer_mw: Floats, beat: float, tolerance: float
) -> Dived:
    """Look for a schedule near this offer. The LP's duals often prove it optimal, so try them on the branch too."""
    model, before = relaxation.model, relaxation.passes
    diving = Dive(relaxation, control, beat, tolerance)
    diving.run(branch.region, branch.duals.unpack(model.size), offer_mw)
    if (found := diving.best_dispatch) is None:
        return Dived(None, np.inf, None, relaxation.passes - before)
    duals = Duals(found.multipliers, 0 * found.multipliers, 0 * found.multipliers, found.stress, Mixture.at(found.offer_mw), branch.duals.age)
    ascent = Ascent(relaxation, branch.region, duals, control)
    if ascent.bound > -np.inf:
        ascent.evaluate(duals.multipliers, duals.stress)
    return Dived(diving.best, ascent.bound, PackedDuals.of(duals), relaxation.passes - before)
