"""The search for the lowest order that meets a problem."""

import math
from dataclasses import dataclass, replace

from fir2hdl import progress
from fir2hdl.approx.problem import Problem
from fir2hdl.approx.remez import Minimax, solve_minimax
from fir2hdl.errors import InfeasibleError
from fir2hdl.spec.choices import MAX_ORDER, FilterType

# Where the estimate is past the limit, cheap designs near this order tell whether it is right.
_PROBE_ORDER = 256
_MAX_ROUND_OFF = 0.01  # of the allowed error


@dataclass(frozen=True)
class LowestOrder:
    best: Minimax
    below: tuple[Minimax, ...] = ()  # each type's next lower order
    guarded: bool = False  # whether `best` is for `problem.guarded()`


def find_lowest_order(problem: Problem, estimate: int) -> LowestOrder:
    """Raises `InfeasibleError`."""
    found, trials = _search(problem, estimate)
    if found:
        proven = all(trial.converged or trial.lower_bound > 1 for trial in found.below)
        if proven and problem.round_off(found.best.taps) < _MAX_ROUND_OFF:
            return found
    if found or not all(trial.converged for trial in trials):
        # Where nothing is asked of it, the best filter's gain can grow past what double precision holds.
        tamed, trials = _search(problem.guarded(), estimate)
        if tamed:
            best = replace(tamed.best, error_ratio=problem.error_ratio(tamed.best.taps))
            return LowestOrder(best, guarded=True)
    closest = min(trials, key=lambda trial: trial.error_ratio)
    if all(trial.converged for trial in trials):
        cause = f"this spec needs an order above the limit of {MAX_ORDER}"
    else:
        cause = "found no filter for this spec within double precision"
    raise InfeasibleError(
        f"{cause}: order {closest.order} still has {closest.error_ratio:.3g} times the allowed error. "
        "Allow more ripple, or leave more room between the band and the next stopband or zone edge."
    )


def _search(problem: Problem, estimate: int) -> tuple[LowestOrder | None, list[Minimax]]:
    """The error falls with the order only within one parity, so each type has its own search."""
    start = estimate if estimate <= MAX_ORDER else _PROBE_ORDER
    searches = [_TypeSearch(problem, kind) for kind in problem.types]
    searches.sort(key=lambda search: search.type.parity != estimate % 2)
    best: Minimax | None = None
    for search in searches:
        ceiling = best.order - 1 if best else MAX_ORDER
        best = search.lowest(start=ceiling if best else start, ceiling=ceiling) or best
    trials = [trial for search in searches for trial in search.trials.values()]
    if best is None:
        return None, trials
    below = filter(None, (search.highest_below(best.order) for search in searches))
    return LowestOrder(best, tuple(sorted(below, key=lambda trial: -trial.order))), trials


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
            best = trial.padded_to(order)
    return best


class _TypeSearch:
    def __init__(self, problem: Problem, filter_type: FilterType) -> None:
        self.problem, self.type = problem, filter_type
        self.trials: dict[int, Minimax] = {}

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
            forecast = self._forecast(trial)
            if too_low == order and high_enough > MAX_ORDER and self._is_hopeless():
                break
            untried_top = high_enough not in self.trials
            if too_low - 2 <= forecast <= (math.inf if untried_top else high_enough + 2):
                guess = min(forecast, 4 * order + 8)
            else:
                guess = min((too_low + high_enough) / 2, 2 * order + 8)
        return best

    def _forecast(self, latest: Minimax) -> float:
        """The order at which the error seems to reach the limit, or NaN."""
        sound = [trial for trial in self.trials.values() if trial.converged and trial.error_ratio > 0]
        others = [trial for trial in sound if trial is not latest]
        if len(others) == len(sound):
            return math.nan
        if others:
            return _secant_order(min(others, key=lambda trial: abs(trial.order - latest.order)), latest)
        step = 2 * max(1, latest.order // 64)
        return latest.order + (step if latest.error_ratio > 1 else -step)

    def _is_hopeless(self) -> bool:
        """A short secant can hit a flat stretch, so only a long one may end the search."""
        first, last = self.trials[min(self.trials)], self.trials[max(self.trials)]
        if last.order < max(_PROBE_ORDER, 1.5 * first.order):
            return False
        return not _secant_order(first, last) <= 1.25 * MAX_ORDER


def _secant_order(other: Minimax, latest: Minimax) -> float:
    """The error's logarithm is nearly straight in the order: follow it to the limit. NaN if it rises."""
    fall = math.log(other.error_ratio / latest.error_ratio) / (latest.order - other.order)
    return latest.order + math.log(latest.error_ratio) / fall if fall > 0 else math.nan
