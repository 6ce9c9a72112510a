"""The order in which results are taken, and the search once it has gone on to bands."""

import time

import pytest
from support.dp_parts import coupled, fresh_ascent

from selfsched.core.audit import audit
from selfsched.core.settings import Settings
from selfsched.engines.control import Control
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.search.branch_and_bound import Search
from selfsched.engines.dp.search.pool import WorkerPool
from selfsched.experiments.generators import k_ary_tree, paper_problem


@pytest.mark.parametrize("threads", [1, 2])
def test_results_come_in_the_order_in_which_they_are_due_whichever_ends_first(threads):
    pool, taken = WorkerPool(fresh_ascent(coupled(0, "takes_bands")[0]).relaxation, threads), []
    pool.submit(lambda _: "long", taken.append, 50)
    pool.submit(lambda _: time.sleep(0.05) or "first", taken.append, 30)
    pool.finish_next()
    pool.submit(lambda _: "due at 60", taken.append, 30)
    pool.submit(lambda _: "due at 40", taken.append, 10)
    while pool:
        pool.finish_next()
    pool.close()
    assert taken == ["first", "due at 40", "long", "due at 60"]


@pytest.mark.parametrize("seed", range(60))
def test_a_long_search_brackets_the_optimum(seed):
    model, optimum = coupled(seed, "takes_bands")
    search, slack = (
        Search(model, Settings(gap=1e-6), Control(), threads=1),
        1e-6 * max(abs(optimum.objective), 1),
    )
    search.run(most_passes=1500)
    assert search.bound >= optimum.objective - slack
    assert audit(model.problem, search.best.schedule(model)).objective == pytest.approx(
        search.objective, abs=slack
    )


def test_threads_change_nothing_in_a_search_with_bands_and_splices():
    model, found = Model(paper_problem(k_ary_tree(4, 6, seed=1), 3)), []
    for threads in (1, 2):
        search = Search(model, Settings(gap=0), Control(), threads)
        search.run(most_passes=1300)
        found.append((search.objective, search.bound, search.passes))
    assert found[0] == found[1]
    assert found[0][2] >= 1300


def test_a_small_effort_is_not_overrun_by_a_splice():
    search = Search(Model(paper_problem(k_ary_tree(3, 6, seed=2), 3)), Settings(gap=0), Control(), threads=1)
    search.run(most_passes=200)
    assert 200 <= search.passes <= 220
