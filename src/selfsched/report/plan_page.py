"""The page of one plan: the decision first, then why."""

import math

import numpy as np
import pandas as pd

from selfsched.report.chart import Clock
from selfsched.report.content import Card, Page, Table, amount, count, gap, long_date, money
from selfsched.report.plan_charts import plan_charts
from selfsched.strategies.names import PLANNING_VALUES, label
from selfsched.strategies.result import Plan

LEAST_MW = 0.005
MOST_RUNS_NAMED = 4
STOPPED = {"time_limit": "reached its time limit", "interrupted": "was interrupted"}


def plan_page(plan: Plan, starts: pd.DatetimeIndex | None) -> Page:
    offers, *others = plan_charts(plan, starts).values()
    return Page(
        title="Day-ahead offer" + ("" if starts is None else f" for {long_date(starts[0])}"),
        subtitle=f"{label(plan.strategy)} · {extent(plan)}",
        lead=decision(plan, starts),
        cards=cards(plan),
        warnings=warnings(plan),
        blocks=[offers, offer_table(plan, starts), *others],
        notes=notes(plan),
    )


def extent(plan: Plan) -> str:
    tree, minutes = plan.problem.tree, plan.problem.market.period_minutes
    paths = "the mean scenario" if plan.strategy in ("mev", "da") else count(len(tree.leaves), "scenario")
    if len(tree.outcomes.leaf) > len(tree.leaves):
        paths += f" from {len(tree.outcomes.leaf):,} price paths"
    return f"{paths} · {count(tree.periods, 'period')} of {minutes} minutes"


def offered_mwh(plan: Plan) -> float:
    return float(plan.day_ahead_mw.sum()) * plan.problem.market.period_hours


def decision(plan: Plan, starts: pd.DatetimeIndex | None) -> str:
    sold = plan.day_ahead_mw >= LEAST_MW
    if not sold.any():
        return "Offer nothing day-ahead. Any output is sold in real time."
    runs = np.flatnonzero(np.diff(sold, prepend=False, append=False)).reshape(-1, 2)
    if sold.all():
        when = "spread over all periods"
    elif len(runs) > MOST_RUNS_NAMED:
        when = f"spread over {sold.sum()} of the {len(sold)} periods"
    elif starts is None:
        spans = [f"{first}" if end == first + 1 else f"{first} to {end - 1}" for first, end in runs]
        when = f"in period{'s' if sold.sum() > 1 else ''} {_listed(spans)}"
    else:
        end = starts[-1] + pd.Timedelta(minutes=plan.problem.market.period_minutes)
        edges = [*Clock.of(len(sold), starts).labels, f"{end:%H:%M}".replace("00:00", "midnight")]
        when = _listed([f"from {edges[first]} to {edges[end]}" for first, end in runs])
    return f"Offer {amount(offered_mwh(plan), 1)} MWh day-ahead, {when}."


def cards(plan: Plan) -> list[Card]:
    accounts, outcomes, risk = plan.accounts, plan.problem.tree.outcomes, plan.problem.risk
    spread = f"std. deviation {amount(accounts.standard_deviation)}" if len(outcomes.leaf) > 1 else ""
    bound = f"{'second-phase ' if plan.first_phase_gap is not None else ''}bound {money(plan.bound)}"
    found = [
        Card(
            "Day-ahead offer", f"{amount(offered_mwh(plan))} MWh", f"peak {plan.day_ahead_mw.max():,.1f} MW"
        ),
        Card("Planning value" if plan.planning_value else "Expected profit", money(plan.profit), spread),
        Card("Optimality gap", gap(plan.gap), bound if math.isfinite(plan.bound) else ""),
    ]
    if len(outcomes.leaf) > 1:
        loss = float(outcomes.probability[accounts.outcome_profit < -0.005].sum())
        chance = f"chance of a loss {100 * loss:.3g}%" if loss else "no scenario makes a loss"
        found.append(Card(f"Mean of the worst {100 * (1 - risk.level):.4g}%", money(accounts.cvar), chance))
    if risk.weight:
        found.insert(2, Card("Objective", money(plan.objective), f"risk weight {risk.weight:g}"))
    return found


def warnings(plan: Plan) -> list[str]:
    found, problem = [], plan.problem
    if plan.planning_value:
        found.append(f"This is a planning value, not an expected profit: {PLANNING_VALUES[plan.strategy]}.")
    if plan.status != "optimal":
        found.append(
            f"The solver {STOPPED[plan.status]} before it proved the gap asked for. "
            "The schedule obeys every rule, but a better one may exist."
        )
    short = problem.market.period_hours * float(problem.tree.probability @ plan.accounts.shortfall_mw)
    if short >= LEAST_MW:
        found.append(f"The plan expects to buy back {amount(short, 2)} MWh of its offer in real time.")
    return found


def offer_table(plan: Plan, starts: pd.DatetimeIndex | None) -> Table:
    tree = plan.problem.tree
    columns = {
        "Offer (MW)": plan.day_ahead_mw,
        "Expected delivery (MW)": tree.expected(plan.schedule.net_mw),
        "Expected day-ahead price": tree.day_ahead_price,
    }
    if plan.strategy != "da":
        columns["Expected real-time price"] = tree.expected(tree.real_time_price)
    rows = [
        [when, *(amount(values[period], 2) for values in columns.values())]
        for period, when in enumerate(Clock.of(tree.periods, starts).labels)
    ]
    return Table(
        "The offer, period by period", ["Period" if starts is None else "From", *columns], rows, folded=True
    )


def notes(plan: Plan) -> list[str]:
    found = [
        f"Solved by the {plan.engine} engine in {plan.seconds:.1f} s. An independent audit checked the "
        "schedule against every rule and recomputed its profit.",
        "The gap says how far the plan can be from the best one for these scenarios. It says nothing about "
        "how well the scenarios describe the day.",
    ]
    if plan.first_phase_gap is not None:
        found.append(
            "The gap and bound cover the second phase, in which the offer is fixed. "
            f"The first phase, which chose it, has a gap of {gap(plan.first_phase_gap)}."
        )
    if plan.accounts.end_value:
        found.append(f"The profit includes {money(plan.accounts.end_value)} for energy left in storage.")
    return found


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
