"""The search for the lowest order that meets a problem."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fir2hdl import progress
from fir2hdl.approx.problem import Problem
from fir2hdl.approx.remez import Minimax, solve_minimax
from fir2hdl.errors import InfeasibleError
from fir2hdl.spec.choices import MAX_ORDER, FilterType

# Where the estimate is past the limit, cheap designs near this order tell whether it is right.
_PROBE_ORDER = 256
_WAY_OUT = "Allow more ripple, or leave more room between the band and the next stopband, null or zone edge."


@dataclass(frozen=True)
class LowestOrder:
    best: Minimax
    below: tuple[Minimax, ...]  # each type's next lower order


def find_lowest_order(problem: Problem, estimate: int) -> LowestOrder:
    """The error falls with the order only within one parity, so each type has its own search."""
    start = estimate if estimate <= MAX_ORDER else _PROBE_ORDER
    searches = [_TypeSearch(problem, kind) for kind in problem.types]
    searches.sort(key=lambda search: search.type.parity != estimate % 2)
    best: Minimax | None = None
    for search in searches:
        ceiling = best.order - 1 if best else MAX_ORDER
        best = search.lowest(start=ceiling if best else start, ceiling=ceiling) or best
    if best is None:
        raise InfeasibleError(f"{_why_none(searches)}. {_WAY_OUT}")
    below = (search.highest_below(best.order) for search in searches)
    return LowestOrder(best, tuple(sorted(filter(None, below), key=lambda trial: -trial.order)))


def solve_at_order(problem: Problem, filter_type: FilterType, order: int) -> Minimax:
    """The minimax design, or a shorter one padded with zeros if the error would sink below round-off."""
    best = solve_minimax(problem, filter_type, order)
    if best.converged:
        return best
    sound, unsound = filter_type.lowest_order - 2, order
    while unsound - sound > 2:
        # Doubling from below keeps the trials small when the order is far too high.
        middle = min(sound + (unsound - sound) // 4 * 2, 2 * sound + 8 - filter_type.parity)
        trial = solve_minimax(problem, filter_type, middle)
        if not trial.converged:
            unsound = middle
            continue
        sound = middle
        if trial.error_ratio < max(best.error_ratio, 1):
            best = replace(
                trial, order=order, taps=np.pad(trial.taps, (order - middle) // 2), lower_bound=0.0
            )
    return best


class _TypeSearch:
    def __init__(self, problem: Problem, filter_type: FilterType) -> None:
        self.problem, self.type = problem, filter_type
        self.trials: dict[int, Minimax] = {}
        self.forecast = math.inf  # the order at which the error seems to reach the limit

    def _trial(self, order: int) -> Minimax:
        if order not in self.trials:
            progress.detail(f"trying order {order}")
            self.trials[order] = solve_minimax(self.problem, self.type, order)
        return self.trials[order]

    def _at_most(self, order: int) -> int:
        return order - (order - self.type.parity) % 2

    def highest_below(self, order: int) -> Minimax | None:
        lower = self._at_most(order - 1)
        return self._trial(lower) if lower >= self.type.lowest_order else None

    def lowest(self, start: int, ceiling: int) -> Minimax | None:
        """The design of the lowest order up to `ceiling` that meets the problem."""
        too_low, high_enough = self.type.lowest_order - 2, self._at_most(ceiling) + 2
        best, guess = None, float(self._at_most(start))
        while high_enough - too_low > 2:
            order = min(max(self.type.nearest_order(guess), too_low + 2), high_enough - 2)
            trial = self._trial(order)
            if trial.error_ratio <= 1:
                best, high_enough = trial, order
            elif trial.converged or trial.lower_bound > 1:
                too_low = order
            else:
                # The solve broke down, which says nothing of the spec. Round-off strikes at high orders.
                high_enough = order
            self.forecast = self._forecast(trial)
            if too_low == order and high_enough > MAX_ORDER and self._is_hopeless():
                break
            if too_low - 2 <= self.forecast <= high_enough + 2:
                guess = min(self.forecast, 4 * order + 8)
            else:
                guess = min((too_low + high_enough) / 2, 2 * order + 8)
        return best

    def _forecast(self, latest: Minimax) -> float:
        """The logarithm of the error is nearly straight in the order, so follow its secant to the limit."""
        if not latest.converged or latest.error_ratio <= 0:
            return math.nan
        others = [trial for trial in self.trials.values() if trial.converged and trial is not latest]
        if not others:
            step = 2 * max(1, latest.order // 64)
            return latest.order + (step if latest.error_ratio > 1 else -step)
        other = min(others, key=lambda trial: abs(trial.order - latest.order))
        fall = math.log(max(other.error_ratio, 1e-300) / latest.error_ratio) / (latest.order - other.order)
        return latest.order + math.log(latest.error_ratio) / fall if fall > 0 else math.nan

    def _is_hopeless(self) -> bool:
        """A secant over a few low orders can hit a flat stretch, so only a long one may end the search."""
        orders = sorted(self.trials)
        return len(orders) > 1 and orders[-1] >= _PROBE_ORDER and self._long_forecast() > 1.5 * MAX_ORDER

    def _long_forecast(self) -> float:
        first, last = self.trials[min(self.trials)], self.trials[max(self.trials)]
        if last.order < 1.5 * first.order:
            return 0.0
        fall = math.log(first.error_ratio / last.error_ratio) / (last.order - first.order)
        return last.order + math.log(last.error_ratio) / fall if fall > 0 else math.inf


def _why_none(searches: list[_TypeSearch]) -> str:
    trials = [trial for search in searches for trial in search.trials.values()]
    closest = min(trials, key=lambda trial: trial.error_ratio)
    reached = f"order {closest.order} still has {closest.error_ratio:.3g} times the allowed error"
    if all(trial.converged for trial in trials):
        return f"this spec needs an order above the limit of {MAX_ORDER}: {reached}"
    return f"found no filter for this spec within double precision: {reached}"
