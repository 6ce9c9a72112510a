"""Load the kernels that a plant needs before the clock starts, and say so when they must be compiled first.

Numba compiles on one core. So a second process compiles the assets' kernels and leaves them in the cache, while this
one compiles the rest. It is started by an empty cache, or by the first kernel that the cache lacks, so a later run
pays nothing for it.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from datetime import date, datetime, time, timedelta
from functools import partial

import numpy as np
from numba.core import event

from selfsched.compiled import CACHE_VARIABLE, KERNEL_SUFFIX, cache_folder
from selfsched.core.assets.plant import Plant
from selfsched.core.conditions import Conditions
from selfsched.core.market.rules import Market
from selfsched.core.problem import Problem
from selfsched.core.state import State
from selfsched.core.tree import Tree
from selfsched.engines.control import Control, cores
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.primal.operation import Operation
from selfsched.engines.dp.primal.splice.samples import Samples
from selfsched.engines.dp.relaxation.ascent import Ascent
from selfsched.engines.dp.relaxation.bands.rows import Bands
from selfsched.engines.dp.relaxation.lagrangian import Relaxation
from selfsched.engines.dp.relaxation.multipliers import Duals, Multipliers
from selfsched.engines.dp.relaxation.region import Region
from selfsched.engines.dp.second_process import SecondProcess

NOTICE = (
    "Compiling the parts of the solver that this run needs. This takes 5 to 20 seconds, and they are kept."
)
LONGEST_WAIT_SECONDS = 60
MOST_NODES_SENT = 20_000  # the second process gets a sketch in place of a larger tree, to save memory

_loaded: set[object] = set()


class _FirstCompilation(event.Listener):
    """At the first kernel that is compiled, tells the user and starts any `work` in a second process."""

    def __init__(self, work: Callable[[], None] | None) -> None:
        self.work, self._announced = work, False
        self._second: SecondProcess | None = None

    def on_start(self, compilation: event.Event) -> None:
        if not compilation.data["dispatcher"].__module__.startswith("selfsched."):
            return
        if not self._announced:
            self._announced = True
            logging.getLogger("selfsched").warning(NOTICE)
        self.start_second()

    def start_second(self) -> None:
        """Unless it has been started, or has no work or no cache to leave it in."""
        if self.work is not None and self._second is None and (folder := cache_folder()) is not None:
            self._second = SecondProcess(self.work, {CACHE_VARIABLE: str(folder)})

    def on_end(self, _: event.Event) -> None:
        pass

    def go_on_alone(self, wait_seconds: float = 0.0) -> None:
        """End the second process, once it has had so long to finish, and start none until there is new work."""
        self.work = None
        if self._second is not None:
            second, self._second = self._second, None
            second.end(wait_seconds)


_watch: ContextVar[_FirstCompilation | None] = ContextVar("watch", default=None)


@contextmanager
def _watching(work: Callable[[], None] | None) -> Iterator[_FirstCompilation]:
    """Where these are nested, the outermost holds."""
    with ExitStack() as stack:
        if (watch := _watch.get()) is None:
            watch = _FirstCompilation(work)
            stack.callback(_watch.reset, _watch.set(watch))
            stack.callback(watch.go_on_alone)
            stack.enter_context(event.install_listener("numba:compile", watch))
        yield watch


@contextmanager
def compiling_ahead(plant: Plant, market: Market, day: date, threads: int | None) -> Iterator[None]:
    """Within this, the second process may start before the day's problem is built. No `threads` means all cores."""
    with _watching(
        partial(_compile_for_day, plant, market, day) if (threads or cores()) > 1 else None
    ) as watch:
        if (folder := cache_folder()) is not None and not any(folder.glob(f"*{KERNEL_SUFFIX}")):
            watch.start_second()
        yield


def load_kernels(model: Model, threads: int = 1) -> None:
    """One step calls every kernel that this plant needs, and no other. It is taken once for each kind of plant."""
    if (kind := _kind(model)) in _loaded:
        if (outer := _watch.get()) is not None:
            outer.go_on_alone()
        return
    relaxation = Relaxation(model)
    with _watching(partial(_compile_for_problem, _to_send(model)) if threads > 1 else None) as watch:
        if watch.work is not None:
            with _assets_idle(relaxation):
                _step(relaxation)
            for unit in relaxation.units:
                unit.price_nodes()
            watch.go_on_alone(LONGEST_WAIT_SECONDS)
        _step(relaxation)
    _loaded.add(kind)


def load_later_kernels(model: Model, threads: int = 1) -> None:
    """Those of bands and splices, which only a search that goes on beyond its first dive needs."""
    kind = "later", model.takes_bands, model.takes_splices, bool(model.stores), model.settlement.may_be_short
    if kind in _loaded:
        return
    relaxation, in_parallel = Relaxation(model), threads > 1 and model.takes_bands and model.takes_splices
    with _watching(None) as watch:
        watch.work = partial(_compile_splice, _to_send(model)) if in_parallel else None
        if model.takes_bands:
            _step_with_bands(relaxation)
        watch.go_on_alone(LONGEST_WAIT_SECONDS)
        if model.takes_splices:
            _splice(relaxation)
    _loaded.add(kind)


def _step_with_bands(relaxation: Relaxation) -> None:
    model, region = relaxation.model, Region.whole(relaxation.model)
    duals, ends = Duals.at(Multipliers.zero(model), region.low), np.zeros((2, len(model.assets) + 1))
    duals.exchange_bands(np.zeros(0, bool), Bands(np.arange(2) % model.size, ends, ends + 1))
    ascent = Ascent(relaxation, region, duals, Control())
    ascent.renew_bands(ascent.run(2, record=Relaxation.given_mw))


def _splice(relaxation: Relaxation) -> None:
    model = relaxation.model
    Samples(model, 2 * [Operation.of(relaxation)]).best(model.low, Multipliers.zero(model).density)


def _compile_splice(problem: Problem) -> None:
    _splice(Relaxation(Model(problem)))


def _to_send(model: Model) -> Problem:
    problem = model.problem
    if model.size > MOST_NODES_SENT:
        return _sketch(problem.plant, problem.market, problem.state, problem.conditions)
    return problem


def _kind(model: Model) -> object:
    units = frozenset((unit.grid is None, unit.shared, unit.products.any) for unit in model.units)
    stores = frozenset((store.concave, store.limits_cycles, store.products.any) for store in model.stores)
    return units, stores, bool(model.fleet), model.limits_import, model.risky


def _step(relaxation: Relaxation) -> None:
    """Calls every kernel of a pass. While the assets are idle, it leaves theirs to the second process."""
    model, region = relaxation.model, Region.whole(relaxation.model)
    Ascent(relaxation, region, Duals.at(Multipliers.zero(model), region.low), Control()).step()


@contextmanager
def _assets_idle(relaxation: Relaxation) -> Iterator[None]:
    """Within this, solving an asset does nothing and is worth 0."""
    for asset in relaxation.assets:
        vars(asset)["solve"] = lambda: 0.0
    yield
    for asset in relaxation.assets:
        del vars(asset)["solve"]


def _compile_for_problem(problem: Problem) -> None:
    """The second process's share. What the units' nodes earn is the first one's, so they sweep empty tables."""
    relaxation = Relaxation(Model(problem))
    for unit in relaxation.units:
        unit.sweep()
    for store in relaxation.stores:
        store.solve()


def _compile_for_day(plant: Plant, market: Market, day: date) -> None:
    midnight, length = datetime.combine(day, time()), timedelta(minutes=market.period_minutes)
    starts = [midnight + period * length for period in range(market.periods_in(24))]
    conditions = Conditions.at(plant, starts, market.period_minutes)
    _compile_for_problem(_sketch(plant, market, State.initial(plant), conditions))


def _sketch(plant: Plant, market: Market, state: State, conditions: Conditions) -> Problem:
    """The plant on one path of flat prices. Its assets mostly need the same kernels there as on a real tree."""
    ones = np.ones(len(conditions.day))
    series = {reserve.series: ones for reserve in market.reserves}
    series |= {farm.series: 0 * ones for farm in plant.farms}
    tree = Tree.chain(real_time_price=ones, renewable_mw=0 * ones, day_ahead_price=ones, series=series)
    return Problem(plant=plant, market=market, tree=tree, state=state, conditions=conditions)
