"""The six strategies of Sections 2 and 3, each composed of one or two solves of the same model."""

import time
from dataclasses import replace

import numpy as np

from selfsched.core.arrays import Floats
from selfsched.core.problem import Problem, Risk
from selfsched.core.settings import Settings
from selfsched.engines import choose
from selfsched.engines.control import Control
from selfsched.engines.solution import SMALLEST_GAP
from selfsched.strategies.result import Plan, audited
from selfsched.strategies.trees import mean_path, unfolded

__all__ = ["Plan", "plan"]

FIRST_PHASE_SHARE = 0.8
FIRST_PHASE_TIGHTENING = 100  # nearly equal first-phase plans can lead to very different second-phase profits
LEAST_SECOND_PHASE_SECONDS = 2.0
TIED_SPREAD = 1e-5  # as a share of the price: what rounding a file to six digits can leave


def plan(problem: Problem, settings: Settings, control: Control | None = None) -> Plan:
    """Run `settings.strategy` with the settings' attitude to risk, and audit the result."""
    control = control or Control(settings.time_limit)
    problem = with_risk(problem, settings)
    match settings.strategy:
        case "tms":
            return _solve(problem, settings, control)
        case "tmsr":
            return _solve(replace(problem, shared_commitment=True), settings, control)
        case "ts":
            return _two_stage(problem, settings, control)
        case "msv" | "mev":
            first = first_phase(problem, settings, control.share(FIRST_PHASE_SHARE))
            return second_phase(problem, first, settings, control)
        case "da":
            return _day_ahead_only(problem, settings, control)


def with_risk(problem: Problem, settings: Settings) -> Problem:
    risk = Risk(weight=settings.risk_weight, level=settings.risk_level)
    return problem if problem.risk == risk else replace(problem, risk=risk)


def first_phase(problem: Problem, settings: Settings, control: Control) -> Plan:
    """Model TS, aiming at a tighter gap than the one asked for. Its status refers to the one asked for."""
    tight = replace(settings, strategy="ts", gap=settings.gap / FIRST_PHASE_TIGHTENING)
    first = _two_stage(problem, tight, control)
    return replace(first, status="optimal") if first.gap <= max(settings.gap, SMALLEST_GAP) else first


def second_phase(problem: Problem, first: Plan, settings: Settings, control: Control) -> Plan:
    """Model MSV or MEV. It runs briefly even after a stop, since the first phase alone is no answer."""
    fixed = replace(
        problem, awards_mw=np.maximum(_without_tied_offers(first), 0.0), commitment=first.commitment
    )
    if settings.strategy == "mev":
        fixed = _on_mean_path(fixed)
    if control.should_stop or control.remaining < LEAST_SECOND_PHASE_SECONDS:
        control = Control(max(LEAST_SECOND_PHASE_SECONDS, first.seconds / 4), control.on_progress)
    second = _solve(fixed, settings, control)
    return replace(
        second,
        status=second.status if first.status == "optimal" else first.status,
        engine=first.engine if first.engine == second.engine else f"{first.engine}, then {second.engine}",
        seconds=first.seconds + second.seconds,
        first_phase_gap=first.gap,
    )


def _two_stage(problem: Problem, settings: Settings, control: Control) -> Plan:
    return _solve(replace(problem, tree=unfolded(problem.tree), shared_commitment=True), settings, control)


def _day_ahead_only(problem: Problem, settings: Settings, control: Control) -> Plan:
    """With one price for both markets the offer does not move the profit, so it is read off the output."""
    path, began = _on_mean_path(problem, problem.tree.day_ahead_price), time.monotonic()
    if problem.awards_mw is not None:
        return _solve(path, settings, control)
    solution = choose.solve(replace(path, awards_mw=np.zeros(path.tree.periods)), settings, control)
    hour_starts = np.flatnonzero(np.diff(path.block, prepend=-1))
    held_all_hour = np.minimum.reduceat(solution.schedule.net_mw, hour_starts)
    offer = np.clip(held_all_hour, 0.0, path.offer_cap_mw)[path.block]
    solution = replace(solution, schedule=replace(solution.schedule, day_ahead_mw=offer))
    return audited(path, solution, settings, time.monotonic() - began)


def _on_mean_path(problem: Problem, real_time_price: Floats | None = None) -> Problem:
    """One path carries no risk, so the engine is spared the risk term."""
    tree = mean_path(problem.tree, real_time_price)
    return replace(problem, tree=tree, risk=Risk(level=problem.risk.level), shared_commitment=False)


def _solve(problem: Problem, settings: Settings, control: Control) -> Plan:
    began = time.monotonic()
    solution = choose.solve(problem, settings, control)
    return audited(problem, solution, settings, time.monotonic() - began)


def _without_tied_offers(first: Plan) -> Floats:
    """Where selling day-ahead gains nothing, any offer is optimal for TS. None leaves real time most freedom.

    Under risk aversion such an offer is a hedge, and is kept.
    """
    tree, block = first.problem.tree, first.problem.block
    if first.problem.risk.weight > 0 or first.problem.awards_mw is not None:
        return first.day_ahead_mw
    spread = np.bincount(block, tree.day_ahead_price - tree.expected(tree.real_time_price))
    gains = spread > TIED_SPREAD * np.bincount(block, np.abs(tree.day_ahead_price))
    return np.where(gains[block], first.day_ahead_mw, 0.0)
