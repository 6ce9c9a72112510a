"""What each node inherits from its past, replayed from the initial state."""

from typing import NamedTuple

import numpy as np

from selfsched.core.arrays import Bools, Floats
from selfsched.core.problem import Problem
from selfsched.core.schedule import Schedule


class UnitPast(NamedTuple):
    """The status, output and hours in that status on entering each node."""

    on: Bools
    mw: Floats
    hours: Floats


def unit_past(problem: Problem, schedule: Schedule, row: int) -> UnitPast:
    """A free start behaves as if the unit had always been as it is in the first period."""
    tree, initial = problem.tree, problem.state.units[row]
    on, roots = schedule.on[row], tree.stages[0]
    was_on, was_mw = on[tree.parent], schedule.output_mw[row][tree.parent]
    hours = np.empty(tree.size)
    was_on[roots] = on[roots] if initial is None else initial.on
    was_mw[roots] = schedule.output_mw[row][roots] if initial is None else initial.mw
    hours[roots] = np.inf if initial is None else initial.hours
    kept = on == was_on
    for nodes in tree.stages[1:]:
        parents = tree.parent[nodes]
        hours[nodes] = np.where(kept[parents], hours[parents], 0.0) + problem.market.period_minutes / 60
    return UnitPast(was_on, was_mw, hours)
