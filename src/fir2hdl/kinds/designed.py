"""What the designed kinds share: a measured response, the delay, the side limits, and what rules them out."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fir2hdl.analog.measured import MeasuredResponse
from fir2hdl.approx.family import CENTRED, FIXED_DELAY, Family
from fir2hdl.approx.problem import Problem, clear_of_zero
from fir2hdl.approx.response import Curve
from fir2hdl.errors import InfeasibleError, SpecError
from fir2hdl.estimate.result import Guess, estimate_of
from fir2hdl.kinds.task import Task
from fir2hdl.spec.choices import FilterType
from fir2hdl.spec.designed import DesignedFilter
from fir2hdl.spec.traces.trace import Trace
from fir2hdl.spec.units import format_frequency

_DEEPEST_DIP = 1e-5  # of the measured passband's highest point


def designed_task(
    wanted: DesignedFilter,
    ideal: Problem,
    guesses: Mapping[FilterType | None, Guess],
    description: str,
    sample_rate: float | None,
) -> Task:
    """`ideal` has the kind's bands and its model of the analog side. `guesses` has an order for each type."""
    families = ideal.families
    if wanted.asymmetric:
        families = CENTRED if wanted.delay is None else FIXED_DELAY
    problem = replace(
        ideal,
        families=tuple(family for family in families if wanted.order is None or family.holds(wanted.order)),
        delay=wanted.delay,
        max_gain=wanted.max_gain,
        delay_ripple=wanted.delay_ripple,
    )
    filter_type = min(guesses, key=lambda kind: guesses[kind].order)
    guess = guesses[filter_type]
    if wanted.response:
        guess = Guess(guess.order, None, ("the formulas do not know the measured response",))
    elif wanted.delay_ripple is not None:
        guess = guess._replace(doubts=(*guess.doubts, "the formulas do not know delay_ripple"))
    if wanted.delay is not None and not wanted.response:
        guess = guess._replace(order=max(guess.order, wanted.delay))
    task = Task(problem, estimate_of(filter_type, guess), description + _phase_words(wanted))
    if wanted.response:
        task = _with_measurement(task, wanted, wanted.response, sample_rate)
    if wanted.asymmetric and not task.free_delay:
        task = replace(task, problem=with_reachable_phase(task.problem, sample_rate))
    _check_side_limits(task.problem, sample_rate)
    return task


def _phase_words(wanted: DesignedFilter) -> str:
    if wanted.delay is not None:
        return f", delay {wanted.delay:g} samples"
    return ", phase corrected" if wanted.asymmetric else ""


def _with_measurement(task: Task, wanted: DesignedFilter, trace: Trace, sample_rate: float | None) -> Task:
    ideal, with_phase = task.problem, wanted.corrects_phase
    measured = MeasuredResponse(trace, [(band.low, band.high) for band in ideal.passbands], wanted.smoothing)
    factor: Curve = measured.with_phase if with_phase else measured.magnitude
    problem = replace(
        ideal,
        analog=lambda frequency: ideal.analog(frequency) * factor(frequency),
        analog_delay=ideal.analog_delay + measured.delay * with_phase,
        knots=measured.knots,
    )
    warnings, advice = [*trace.warnings, *trace.phase_warnings * with_phase], ""
    for band in ideal.passbands:
        grid = np.append(band.survey, np.clip(measured.knots, band.low, band.high))
        level, gain = measured.magnitude(grid), np.abs(band.wanted_at(grid))
        if (dips := (level < _DEEPEST_DIP * level.max()) & (gain > 0)).any() or not any(trace.magnitude):
            raise InfeasibleError(
                f"response {trace.name} has a null at {format_frequency(grid[dips.argmax()], sample_rate)}, "
                "inside a passband, and no filter brings that back. Keep the band clear of it."
            )
        scatter = measured.roughness(band.low, band.high, with_phase=with_phase) * float(gain.max())
        if scatter > float(band.tolerance(grid).max()):
            advice = (
                f"the points of {trace.name} scatter by {scatter:.2g}, which is more than the ripple: "
                "if that is noise, set filter.smoothing to a wider span, and if it is real, "
                "measure more points"
            )
    if with_phase and measured.largest_phase_step > math.pi / 2:
        warnings.append(
            f"the phase in {trace.name} moves by over 90° from one point to the next, "
            "so its delay may be misread"
        )
    if problem.delay is not None and problem.delay < problem.analog_delay - 1:
        raise InfeasibleError(
            f"filter.delay = {problem.delay:g} samples is that of the whole path, but the analog side alone "
            f"takes {problem.analog_delay:.4g} in {trace.name}. Add the filter's own delay to that."
        )
    return replace(
        task,
        problem=problem,
        description=f"{task.description}, for {trace.name}",
        whole_analog=measured.with_phase if trace.phase and not with_phase else None,
        free_delay=with_phase and wanted.delay is None,
        warnings=(*warnings, advice) if advice else tuple(warnings),
        advice=advice,
    )


def with_reachable_phase(problem: Problem, sample_rate: float | None) -> Problem:
    """Without the families whose real taps cannot give the wanted phase at a zone edge inside a band."""
    misses = {family: _phase_miss(problem, family) for family in problem.families}
    if families := tuple(family for family, miss in misses.items() if miss is None):
        return replace(problem, families=families)
    edge = next(miss for miss in misses.values() if miss is not None)
    other_way = ", or change filter.delay by a fraction of a sample" if edge else ""
    raise InfeasibleError(
        f"real taps cannot give the wanted phase at {format_frequency(edge, sample_rate)}, where their gain "
        f"is real. Keep the passband clear of it{other_way}."
    )


def _phase_miss(problem: Problem, family: Family) -> float | None:
    for band in problem.passbands:
        for edge in filter(float.is_integer, (float(band.low), float(band.high))):
            rows, target = problem.linear_form(band, np.array([edge]), family.lowest)
            if abs((target[0] / rows[0, 0]).imag * rows[0, 0]) > 1:
                return edge
    return None


def _check_side_limits(problem: Problem, sample_rate: float | None) -> None:
    for band in problem.passbands:
        if problem.delay_ripple is not None and not clear_of_zero(band):
            raise SpecError(
                f"filter.delay_ripple needs a phase, and the band from "
                f"{format_frequency(band.low, sample_rate)} allows a gain of zero, which has none; "
                "keep its gain above its ripple"
            )
    if problem.max_gain is not None and problem.max_gain <= problem.least_gain:
        raise InfeasibleError(
            f"filter.max_gain = {problem.max_gain:.4g} is too low: the passbands need a gain of "
            f"{problem.needed_gain:.4g}, and no less than {problem.least_gain:.4g}. "
            'A bare number is a linear gain; for decibels write "6 dB".'
        )
