"""From a spec to the floating-point filter of the lowest order."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from fir2hdl.approx.problem import GUARD_GAIN, Problem
from fir2hdl.approx.remez import Minimax
from fir2hdl.approx.response import Reals, peak_gain
from fir2hdl.approx.search import LowestOrder, find_lowest_order, solve_at_order
from fir2hdl.approx.threads import one_blas_thread
from fir2hdl.errors import InfeasibleError
from fir2hdl.kinds import task_for
from fir2hdl.kinds.taps import given_taps
from fir2hdl.kinds.task import Task
from fir2hdl.spec.choices import MAX_ORDER, FilterType
from fir2hdl.spec.filters import TapsFilter
from fir2hdl.spec.load import Spec

_SUSPECT_GAIN = 4.0  # outside the band, over the gain inside it


@dataclass(frozen=True, eq=False)
class Design:
    """A floating-point filter that meets its spec. Make one with `design_filter`."""

    taps: Reals  # at gain 1; read-only
    type: FilterType | None
    error_ratio: float
    minimum_order: int
    spec: Spec = field(repr=False)
    task: Task = field(repr=False)
    below: tuple[Minimax, ...] = field(default=(), repr=False)  # each type's next order below the minimum
    guarded: bool = field(default=False, repr=False)

    def __post_init__(self) -> None:
        self.taps.flags.writeable = False

    @property
    def order(self) -> int:
        return len(self.taps) - 1

    @property
    def delay(self) -> float:
        """Of the whole path, in samples. For asymmetric taps, the centre of their energy."""
        if self.type is None:
            return float(np.average(np.arange(len(self.taps)), weights=self.taps**2))
        return self.order / 2 + self.task.problem.analog_delay

    @property
    def peak_gain(self) -> float:
        """The filter's own largest gain, at any frequency."""
        return peak_gain(self.taps)

    @property
    def warnings(self) -> tuple[str, ...]:
        warnings = [
            f"order {trial.order} is too close to call: it missed the spec here, but is not proven to"
            for trial in self.below
            if trial.lower_bound <= 1
        ]
        if self.guarded:
            warnings.append(
                "the order is not proven to be the minimum: lower ones need a gain outside the band that is "
                f"beyond double precision, so the path's gain there is held to about {GUARD_GAIN:g}"
            )
        excess = self.peak_gain / self.task.problem.passband_gain(self.taps)
        if excess > _SUSPECT_GAIN:
            warnings.append(
                f"outside the band the filter's gain rises to {excess:.3g} times its gain inside, "
                "which costs bits and amplifies noise; a wider band tames it"
            )
        return tuple(warnings)


@one_blas_thread()
def design_filter(spec: Spec) -> Design:
    """The minimax filter of the lowest order that meets the spec. Raises `InfeasibleError`."""
    task = task_for(spec)
    if isinstance(spec.filter, TapsFilter):
        taps, filter_type = given_taps(spec.filter, spec.fixed)
        return Design(taps, filter_type, task.problem.error_ratio(taps), len(taps) - 1, spec, task)
    if spec.filter.order is None:
        found = find_lowest_order(task.problem, task.estimate.order)
    else:
        found = _at_given_order(task, spec.filter.order)
    best = found.best
    return Design(best.taps, best.type, best.error_ratio, best.order, spec, task, found.below, found.guarded)


def higher_orders(design: Design) -> Iterator[Design]:
    """The designs of higher orders, if the spec leaves the order free: each one, or steps of 1% if long."""
    if isinstance(design.spec.filter, TapsFilter) or design.spec.filter.order is not None:
        return
    problem = design.task.problem
    solved = problem.guarded() if design.guarded else problem
    stride = 1 + design.order // 200 * 2  # odd, so that both parities get their turn
    for order in range(design.order + stride, MAX_ORDER + 1, stride):
        if filter_type := _type_at(problem, order):
            taps = solve_at_order(solved, filter_type, order).taps
            yield replace(design, taps=taps, type=filter_type, error_ratio=problem.error_ratio(taps))


def _type_at(problem: Problem, order: int) -> FilterType | None:
    return next((kind for kind in problem.types if kind.parity == order % 2), None)


def _at_given_order(task: Task, order: int) -> LowestOrder:
    problem = task.problem
    trial = solve_at_order(problem, _type_at(problem, order) or problem.types[0], order)
    if trial.error_ratio + problem.round_off(trial.taps) <= 1:
        return LowestOrder(trial)
    same_type = find_lowest_order(replace(problem, types=(trial.type,)), task.estimate.order)
    if same_type.best.order <= order:
        return LowestOrder(same_type.best.padded_to(order), guarded=same_type.guarded)
    raise InfeasibleError(
        f"filter.order = {order} gives {trial.error_ratio:.3g} times the allowed error. Type {trial.type} "
        f"needs order {same_type.best.order}; remove filter.order to get the lowest of any type."
    )
