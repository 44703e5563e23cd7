"""Runs the order search for a task, and says why if no order serves."""

from fir2hdl.approx.given_order import solve_at_order
from fir2hdl.approx.problem import Problem
from fir2hdl.approx.search import Outcome, find_lowest_order, seems_within_limit
from fir2hdl.approx.trial import Trial
from fir2hdl.errors import InfeasibleError
from fir2hdl.kinds.task import Task

_SLOW_ORDER = 256  # without symmetry: too long a search just to word a message


def lowest_order(task: Task) -> tuple[Trial, tuple[Trial, ...]]:
    problem, estimate = task.problem, task.estimate.order
    limit = problem.families[0].limit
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
    trial = solve_at_order(problem, problem.families[0], order, task.estimate.order)
    if trial.meets and not trial.imprecise:
        return trial
    miss = f"filter.order = {order} gives {trial.upper:.3g} times the allowed error"
    if trial.family.type is None and trial.lower > 1 and max(order, task.estimate.order) > _SLOW_ORDER:
        raise InfeasibleError(f"{miss}; remove filter.order to get the lowest order that meets the spec")
    try:
        lowest = lowest_order(task)[0]
    except InfeasibleError as error:
        raise InfeasibleError(f"{miss}, and {error}") from None
    if lowest.order <= order:
        return lowest
    needs = f"Type {lowest.family.type} needs" if lowest.family.type else "It takes"
    raise InfeasibleError(
        f"{miss}. {needs} order {lowest.order}; remove filter.order to get the lowest of all."
    )


def _limit(problem: Problem) -> str:
    family = problem.families[0]
    return f"{family.limit}{'' if family.type else ' without linear phase'}"


def _failure(problem: Problem, found: Outcome) -> str:
    closest = min(found.below, key=lambda trial: trial.upper)
    if any(trial.broke_down for trial in found.below):
        cause = "found no filter for this spec within double precision"
    else:
        cause = f"this spec needs an order above the limit of {_limit(problem)}, if any meets it"
    return f"{cause}: order {closest.order} still has {closest.upper:.3g} times the allowed error"


def _out_of_reach(task: Task, cause: str) -> InfeasibleError:
    if task.advice:
        return InfeasibleError(f"{cause}. Also, {task.advice}.")
    problem = task.problem
    ways = ["Allow more ripple", "leave more room between a band and the next band or zone edge"]
    ways += [
        f"raise filter.{key}" for key in ("max_gain", "delay_ripple") if getattr(problem, key) is not None
    ]
    if problem.delay is not None:
        ways.append("remove filter.delay")
    return InfeasibleError(f"{cause}. {', '.join(ways[:-1])}, or {ways[-1]}.")
