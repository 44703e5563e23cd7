"""Runs the order search for a task, and says why if no order serves."""

import math

from fir2hdl.approx.given_order import solve_at_order
from fir2hdl.approx.problem import Problem
from fir2hdl.approx.search import Outcome, find_lowest_order, seems_within_limit
from fir2hdl.approx.touch import BARELY
from fir2hdl.approx.trial import Trial
from fir2hdl.errors import InfeasibleError, OutOfReachError
from fir2hdl.kinds.task import Task

_FAR_OFF = 3.0  # an error ratio that no other offset of the delay mends
_SLOW_ORDER = 256  # without symmetry: too long a search just to word a message


def lowest_order(task: Task) -> tuple[Trial, tuple[Trial, ...]]:
    problem, estimate = task.problem, task.estimate.order
    limit = problem.families[0].limit
    if task.too_noisy:
        raise OutOfReachError(f"only a filter that follows the noise could meet this spec: {task.advice}.")
    if estimate > limit:
        if not seems_within_limit(problem):
            raise _out_of_reach(
                task, f"the estimate of order {estimate} is above the limit of {_limit(problem)}"
            )
        estimate = limit // 6
    found = find_lowest_order(problem, estimate)
    if found.best is None:
        raise _out_of_reach(task, _failure(problem, found))
    return found.best, found.below


def at_given_order(task: Task, order: int) -> Trial:
    problem = task.problem
    trials = []
    for family in problem.families:
        trials.append(solve_at_order(problem, family, order, task.estimate.order))
        if trials[-1].meets and not trials[-1].imprecise:
            return trials[-1]
        if trials[0].lower > _FAR_OFF:
            break
    trial = min(trials, key=lambda trial: trial.upper)
    miss = f"filter.order = {order} gives {trial.upper:.3g} times the allowed error"
    if trial.lower == BARELY:
        miss = f"filter.order = {order} leaves too few ripples for the touch points"
    elif trial.lower <= 1 or math.isinf(trial.upper):
        miss = f"found no filter of order {order} that meets the spec"
    if trial.family.type is None and trial.lower > 1 and max(order, task.estimate.order) > _SLOW_ORDER:
        raise _out_of_reach(task, f"{miss}, and the estimate is order {task.estimate.order}")
    try:
        lowest = lowest_order(task)[0]
    except InfeasibleError as error:
        raise OutOfReachError(f"{miss}, and {error}") from None
    if lowest.order <= order:
        return lowest
    family = lowest.family
    which = f"Type {family.type}" if family.type else "This parity" if family.step == 2 else "It"
    raise InfeasibleError(
        f"{miss}. {which} needs order {lowest.order}; remove filter.order to get the lowest of all."
    )


def _limit(problem: Problem) -> str:
    family = problem.families[0]
    return f"{family.limit}{'' if family.type else ' without linear phase'}"


def _failure(problem: Problem, found: Outcome) -> str:
    failed = [trial for trial in found.below if trial.lower > 1]
    if not failed:
        return "found no filter for this spec within double precision"
    last = max(failed, key=lambda trial: trial.order)
    proof = f"order {last.order} still has at least {last.lower:.3g} times the allowed error"
    if last.lower == BARELY:
        proof = f"order {last.order} leaves too few ripples for the touch points"
    if any(trial.broke_down for trial in found.below) or last.imprecise:
        return f"{proof}, and no higher order was found within double precision"
    return f"{proof}, which falls too slowly: this spec needs an order above the limit of {_limit(problem)}"


def _out_of_reach(task: Task, cause: str) -> InfeasibleError:
    if task.advice:
        return OutOfReachError(f"{cause}. Also, {task.advice}.")
    problem = task.problem
    ways = ["Allow more ripple", "leave more room between a band and the next band or zone edge"]
    ways += [
        f"raise filter.{key}" for key in ("max_gain", "delay_ripple") if getattr(problem, key) is not None
    ]
    if problem.delay is not None:
        ways.append("remove filter.delay")
    return OutOfReachError(f"{cause}. {', '.join(ways[:-1])}, or {ways[-1]}.")
