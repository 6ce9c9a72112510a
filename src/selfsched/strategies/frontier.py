"""Expected profit against risk, over a range of risk weights (Figures 8 and 9)."""

from collections.abc import Sequence
from dataclasses import replace

from selfsched.core.errors import InputError, NoScheduleError
from selfsched.core.problem import Problem
from selfsched.core.settings import Settings
from selfsched.engines.control import Control
from selfsched.strategies.plan import Plan, plan

WEIGHTS = (0.0, 0.25, 0.5, 0.75, 1.0)


def frontier(
    problem: Problem,
    settings: Settings,
    control: Control | None = None,
    *,
    weights: Sequence[float] = WEIGHTS,
) -> dict[float, Plan]:
    """A plan for each risk weight, by rising weight. The risk figures are in each plan's `accounts`.

    The time limit covers all weights together. After Ctrl-C, the weights solved so far are returned.
    """
    if settings.strategy in ("mev", "da"):
        raise InputError(
            f"The strategy {settings.strategy} plans on one mean path, which has no risk. Use another strategy."
        )
    if not len(weights):
        raise InputError("The frontier has no risk weights. Give at least one between 0 and 1.")
    control = control or Control(settings.time_limit)
    asked = [replace(settings, risk_weight=float(weight)) for weight in sorted(set(weights))]
    plans: dict[float, Plan] = {}
    for done, each in enumerate(asked):
        try:
            plans[each.risk_weight] = plan(problem, each, control.share(1 / (len(asked) - done)))
        except NoScheduleError:
            if not (plans and control.interrupt.is_set()):
                raise
        if control.interrupt.is_set():
            break
    return plans
