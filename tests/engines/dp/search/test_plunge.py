"""A plunge ends where nothing is mixed, and takes back a side that cannot beat the best schedule."""

import numpy as np
import pytest
from support.dp_parts import coupled, fresh_ascent, half_a_run

from selfsched.engines.control import Control
from selfsched.engines.dp.primal.candidate import Candidate
from selfsched.engines.dp.primal.commitment import CommitmentLps
from selfsched.engines.dp.relaxation.ascent import Ascent
from selfsched.engines.dp.relaxation.region import Region
from selfsched.engines.dp.search.plunge import plunge


def plunged(model, best, seed):
    """The part that a plunge from the settled root leads to, and its bound."""
    root = fresh_ascent(model)
    for _ in range(8):
        root.run(14)
    lps = CommitmentLps(root.relaxation, Control(), best, tolerance=0.1)
    region, duals = plunge(lps, Region.whole(model), root.duals, np.random.default_rng(seed))
    duals.age = 0
    ascent = Ascent(root.relaxation, region, duals, Control())
    for _ in range(15):
        ascent.run(14)
    return region, ascent.bound


def test_without_a_schedule_a_plunge_ends_on_either_side_of_half_a_run():
    assert {round(plunged(half_a_run(), None, seed)[1], -1) for seed in range(12)} == {800, 900}


@pytest.mark.parametrize("seed", range(12))
def test_the_side_below_the_best_schedule_is_taken_back(seed, monkeypatch):
    monkeypatch.setattr(f"{plunge.__module__}.PASSES_PER_RUN", 150)  # enough for each side to show its bound
    assert plunged(half_a_run(), Candidate(850.3, None), seed)[1] == pytest.approx(900, abs=5)


@pytest.mark.parametrize("seed", range(20))
def test_a_plunge_stays_within_its_region_and_out_of_empty_parts(seed):
    model, _ = coupled(seed, "takes_splices")
    (part, bound), whole = plunged(model, None, seed), Region.whole(model)
    assert bound > -np.inf
    assert (part.low >= whole.low).all() and (part.high <= whole.high).all()
    assert (part.low_mode >= whole.low_mode).all() and (part.high_mode <= whole.high_mode).all()
