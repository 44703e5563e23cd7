"""From a spec to the floating-point filter of the lowest order."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fir2hdl.approx.alignment import best_aligned
from fir2hdl.approx.family import Family
from fir2hdl.approx.given_order import solve_at_order
from fir2hdl.approx.peaks import peak_gain
from fir2hdl.approx.phase import phase_error
from fir2hdl.approx.problem import Problem
from fir2hdl.approx.response import Reals
from fir2hdl.approx.threads import one_blas_thread
from fir2hdl.kinds import task_for
from fir2hdl.kinds.designed import with_reachable_phase
from fir2hdl.kinds.taps import given_taps
from fir2hdl.kinds.task import Task
from fir2hdl.orders import at_given_order, lowest_order
from fir2hdl.spec.choices import FilterType
from fir2hdl.spec.filters import TapsFilter
from fir2hdl.spec.load import Spec

_SUSPECT_OVERSHOOT_DB = 6.0


class Bound(NamedTuple):
    """No filter of this order and type has a lower error ratio."""

    order: int
    type: FilterType | None
    lower_bound: float


@dataclass(frozen=True, eq=False)
class Design:
    """A floating-point filter that meets its spec. Make one with `design_filter`."""

    taps: Reals  # at gain 1; read-only
    type: FilterType | None
    error_ratio: float
    minimum_order: int
    spec: Spec = field(repr=False)
    task: Task = field(repr=False)
    below: tuple[Bound, ...] = field(default=(), repr=False)  # each family's next order below the minimum
    guard: float | None = field(default=None, repr=False)  # a `max_gain` that double precision needed
    padded_from: int | None = field(default=None, repr=False)  # the order that zeros were added to

    def __post_init__(self) -> None:
        self.taps.flags.writeable = False

    @property
    def order(self) -> int:
        return len(self.taps) - 1

    @property
    def delay(self) -> float:
        """Of the whole path, in samples. For given taps with no symmetry, the centre of their energy."""
        problem = self.task.problem
        if self.type is None and not problem.families:
            return float(np.average(np.arange(len(self.taps)), weights=self.taps**2))
        return self.order / 2 + problem.analog_delay if problem.delay is None else problem.delay

    @cached_property
    def peak_gain(self) -> float:
        """The filter's own largest gain, at any frequency."""
        return peak_gain(self.taps)

    @cached_property
    def overshoot_db(self) -> float:
        """How far the filter's gain rises outside the passbands, above its largest gain inside them."""
        return max(
            0.0, round(20 * math.log10(self.peak_gain / self.task.problem.passband_gain(self.taps)), 6)
        )

    @property
    def group_delay_error(self) -> float | None:
        return self.group_delay_error_of(self.taps)

    def group_delay_error_of(self, taps: Reals) -> float | None:
        """The path's worst in the passbands, in samples. None for symmetric or given taps."""
        problem = self.task.problem
        return problem.group_delay_error(taps) if self.type is None and problem.families else None

    @property
    def phase_error_deg(self) -> float | None:
        """What the analog side's phase leaves, if it is known and is not corrected."""
        whole = self.task.whole_analog
        return math.degrees(phase_error(whole, self.task.problem)) if whole else None

    @property
    def minimum_proven(self) -> bool:
        """Whether every lower order is proven to fail."""
        if isinstance(self.spec.filter, TapsFilter) or self.spec.filter.order is not None:
            return False
        exact = self.guard is None and self.spec.filter.delay_ripple is None
        return exact and all(bound.lower_bound > 1 for bound in self.below)

    @property
    def warnings(self) -> tuple[str, ...]:
        warnings = [*self.task.warnings]
        warnings += [
            f"order {bound.order} is too close to call: it missed the spec here, but is not proven to"
            for bound in self.below
            if bound.lower_bound <= 1
        ]
        if self.guard is not None and not self.below:
            warnings.append(
                f"the gain outside the bands would run away, so it is held to {self.guard:.3g}; "
                "filter.max_gain sets that"
            )
        elif self.guard is not None:
            warnings.append(
                "the order is not proven to be the minimum: lower ones need a gain outside the bands that is "
                f"beyond double precision, so the gain is held to {self.guard:.3g}; "
                "filter.max_gain sets that"
            )
        if self.padded_from is not None:
            warnings.append(
                f"order {self.order} is more than this spec can use, so the taps are those of order "
                f"{self.padded_from}, padded with zeros; remove filter.order to get the lowest"
            )
        if self.overshoot_db > _SUSPECT_OVERSHOOT_DB and self.task.problem.max_gain is None:
            warnings.append(
                f"outside the bands the filter's gain rises to {self.peak_gain:.4g}, "
                f"{self.overshoot_db:.1f} dB above its gain inside, which costs bits and amplifies noise; "
                "filter.max_gain bounds it"
            )
        return tuple(warnings)


@one_blas_thread()
def design_filter(spec: Spec) -> Design:
    """The minimax filter of the lowest order that meets the spec. Raises `InfeasibleError`."""
    task = task_for(spec)
    if isinstance(spec.filter, TapsFilter):
        taps, filter_type = given_taps(spec.filter, spec.fixed)
        return Design(taps, filter_type, task.problem.error_ratio(taps), len(taps) - 1, spec, task)
    order = spec.filter.order
    if task.free_delay:
        task = replace(
            task, problem=with_reachable_phase(best_aligned(task.problem, order), spec.sample_rate)
        )
    best, below = lowest_order(task) if order is None else (at_given_order(task, order), ())
    order = best.order if order is None else order
    return Design(
        best.family.padded(best.taps, order) if order > best.order else best.taps,
        best.family.type,
        best.error_ratio,
        order,
        spec,
        task,
        tuple(Bound(trial.order, trial.family.type, trial.lower) for trial in below),
        guard=None if best.problem.max_gain == task.problem.max_gain else best.problem.max_gain,
        padded_from=best.order if order > best.order else None,
    )


def higher_orders(design: Design) -> Iterator[Design]:
    """The designs of higher orders, if the spec leaves the order free: each one, or steps of 1% if long."""
    if isinstance(design.spec.filter, TapsFilter) or design.spec.filter.order is not None:
        return
    problem = design.task.problem
    solved = problem if design.guard is None else replace(problem, max_gain=design.guard)
    stride = 1 + design.order // 200 * 2  # odd, so that both parities get their turn
    for order in range(design.order + stride, problem.families[0].limit + 1, stride):
        if family := _family_at(problem, order):
            trial = solve_at_order(solved, family, order, design.order)
            taps = family.padded(trial.taps, order)
            yield replace(design, taps=taps, type=family.type, error_ratio=trial.error_ratio)


def _family_at(problem: Problem, order: int) -> Family | None:
    return next((family for family in problem.families if family.holds(order)), None)
