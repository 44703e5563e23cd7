"""The design at a given order, even one that is far above what the problem needs."""

from fir2hdl.approx.family import Family
from fir2hdl.approx.peaks import peak_gain
from fir2hdl.approx.problem import Problem
from fir2hdl.approx.search import decided_trial, guard
from fir2hdl.approx.trial import Trial

_AMPLE = 0.01  # an error ratio that leaves the quantizer all that it can use
_VANISHED = 1e-6
_WILDER = 2.0


def solve_at_order(problem: Problem, family: Family, order: int, estimate: int) -> Trial:
    """The minimax design, or a shorter one where more taps would bring only round-off or a runaway gain."""
    problem = problem.for_family(family)
    best = _climb(problem, family, order, estimate)
    if problem.can_be_guarded and best.lower <= 1:
        usable = best.meets and not best.imprecise
        if not usable or (best.upper < _AMPLE and peak_gain(best.taps) > _WILDER * problem.needed_gain):
            tamed = _climb(guard(problem), family, order, estimate)
            return tamed if tamed.meets else best
    return best


def _climb(problem: Problem, family: Family, order: int, estimate: int) -> Trial:
    """From the estimate upwards, so that the trials stay small when the order is far too high."""
    orders = [order]
    while orders[-1] > max(1.5 * estimate, family.lowest):
        orders.append(max(family.at_most(orders[-1] * 2 // 3), family.lowest))
    best: Trial | None = None
    for next_order in reversed(orders):
        trial = decided_trial(problem, family, next_order, best)
        trial.sharpen()
        if best and best.meets and not _is_better(trial, best):
            break
        best = trial
        if best.upper < _VANISHED or (best.meets and best.imprecise):
            break
    assert best is not None
    best.polish()
    return best


def _is_better(longer: Trial, shorter: Trial) -> bool:
    if not longer.upper < shorter.upper or longer.imprecise:
        return False
    runs_away = peak_gain(longer.taps) > _WILDER * max(peak_gain(shorter.taps), longer.problem.needed_gain)
    return not runs_away or (longer.sharp and longer.upper > _AMPLE)
