"""Filters given band by band: lowpass to multiband, masks, Hilbert transformers and differentiators."""

from dataclasses import replace
from itertools import combinations, groupby

import numpy as np

from fir2hdl.approx.family import Family
from fir2hdl.approx.problem import Band, Problem
from fir2hdl.approx.response import Curve, flat
from fir2hdl.errors import InfeasibleError
from fir2hdl.estimate.bands import Transition, guess_linear_phase, guess_low_delay, kaiser_order
from fir2hdl.estimate.dac import rough_order
from fir2hdl.estimate.result import Guess
from fir2hdl.kinds.designed import designed_task
from fir2hdl.kinds.task import Task
from fir2hdl.spec.bands import BandTable
from fir2hdl.spec.choices import FilterType
from fir2hdl.spec.filters import BandsFilter
from fir2hdl.spec.units import format_frequency

_SHAPES = {
    (True, False): "lowpass",
    (False, True): "highpass",
    (False, True, False): "bandpass",
    (True, False, True): "bandstop",
}


def bands_task(wanted: BandsFilter, sample_rate: float | None) -> Task:
    tables = sorted(wanted.band, key=lambda table: table.range)
    transitions = _transitions(tables)
    types = [] if wanted.asymmetric else _types(wanted, tables, sample_rate)
    guesses: dict[FilterType | None, Guess] = {kind: _guess(kind, tables, transitions) for kind in types}
    shape = _SHAPES.get(tuple(passes for passes, _ in groupby(table.passes for table in tables)))
    if wanted.delay is not None:
        plain = len(tables) == 2 and (tables[0].range[0], tables[1].range[1]) == (0, 1)
        guesses[None] = guess_low_delay(transitions, wanted.delay, shape if plain else None)
    elif wanted.asymmetric:
        guesses[None] = guess_linear_phase(transitions)
    elif len({guess.order for guess in guesses.values()}) < len(guesses):
        # The formula does not tell the types apart, so its nearest whole order does.
        parity = round(guesses[types[0]].order) % 2
        guesses = {kind: guesses[kind] for kind in types if kind.parity == parity}

    bands = tuple(_band(table, 1j if wanted.odd else 1) for table in tables)
    passbands = " and ".join(
        " to ".join(format_frequency(edge, sample_rate) for edge in table.range)
        for table in [table for table in tables if table.passes][:3]
    )
    if (more := sum(table.passes for table in tables) - 3) > 0:
        passbands += f" and {more} more"
    shape = shape or ("single-band" if len(tables) == 1 else "multiband")
    description = f"{shape} filter{' with odd symmetry' * wanted.odd}, passing {passbands}"
    ideal = Problem(bands, flat(1.0), 0.0, tuple(map(Family.of_type, types)))
    task = designed_task(wanted, ideal, guesses, description, sample_rate)
    if task.estimate.published is None or wanted.asymmetric:
        return task
    return replace(task, estimate=replace(task.estimate, kaiser=max(map(kaiser_order, transitions))))


def _band(table: BandTable, turn: complex) -> Band:
    low, high = table.range

    def line(first: complex, last: complex) -> Curve:
        slope = (last - first) / (high - low)
        return (lambda frequency: first + slope * (frequency - low)) if slope else flat(first)

    def mask(decibels: tuple[float, float]) -> Curve:
        level = line(*decibels)
        return lambda frequency: np.asarray(10 ** (level(frequency) / 20))

    if table.upper is None:
        (first, first_room), (last, last_room) = table.at_edge(0), table.at_edge(1)
        return Band(
            low, high, line(first_room, last_room), line(turn * first, turn * last) if table.passes else None
        )
    upper = mask(table.upper)
    if table.lower is None:
        return Band(low, high, upper, None)
    lower = mask(table.lower)
    return Band(
        low, high, lambda at: (upper(at) - lower(at)) / 2, lambda at: turn * (upper(at) + lower(at)) / 2
    )


def _transitions(tables: list[BandTable]) -> list[Transition]:
    """Between any two bands, since a stepped mask's deepest step need not be the nearest."""
    transitions = []
    for index, other in combinations(range(len(tables)), 2):
        below, above = tables[index], tables[other]
        sides = sorted([below.at_edge(1), above.at_edge(0)], key=lambda side: -abs(side[0]))
        (pass_gain, pass_error), (stop_gain, stop_error) = sides
        step = abs(pass_gain - stop_gain)
        if step > pass_error + stop_error:
            transitions.append(
                Transition(below.range[1], above.range[0], pass_error / step, stop_error / step)
            )
    return transitions


def _forced_to_zero(kind: FilterType, tables: list[BandTable]) -> list[Transition]:
    """Around a structural zero the gain changes sign, which is a transition to the band's mirror image."""
    transitions = []
    for edge in filter(kind.has_zero_at, (0, 1)):
        table = tables[-edge]
        gain, error = table.at_edge(edge)
        if abs(gain) > error:
            gap, error = abs(table.range[edge] - edge), error / abs(2 * gain)
            transitions.append(Transition(edge - gap, edge + gap, error, error))
    return transitions


def _slope_order(table: BandTable, edge: int) -> float:
    """The response is mirrored at 0 and at Nyquist, so a band's slope makes a corner there."""
    slope = (table.at_edge(1)[0] - table.at_edge(0)[0]) / (table.range[1] - table.range[0])
    return rough_order(
        table.range, table.at_edge(edge)[1], lambda at: np.exp(slope * (at - edge)), {edge: False}
    )


def _guess(kind: FilterType, tables: list[BandTable], transitions: list[Transition]) -> Guess:
    guess = guess_linear_phase(transitions + _forced_to_zero(kind, tables))
    order, doubts = guess.order, guess.doubts
    for edge in (0, 1):
        if not kind.has_zero_at(edge) and (sloped := _slope_order(tables[-edge], edge)) > order:
            order, doubts = sloped, ("the published estimates do not cover sloped bands",)
    return Guess(order, guess_linear_phase(transitions).published, doubts)


def _types(wanted: BandsFilter, tables: list[BandTable], sample_rate: float | None) -> list[FilterType]:
    candidates = [kind for kind in FilterType if kind.antisymmetric == wanted.odd]
    zeros = {
        kind: zero.low
        for kind in candidates
        for zero in _forced_to_zero(kind, tables)
        if zero.low == zero.high
    }
    asked = [
        kind
        for kind in candidates
        if wanted.type in (None, kind)
        and (wanted.order is None or kind.nearest_order(wanted.order) == wanted.order)
    ]
    if types := [kind for kind in asked if kind not in zeros]:
        return types
    causes = [
        f"Type {kind} has a structural zero at {format_frequency(zeros[kind], sample_rate)}" for kind in asked
    ]
    cause = f"{' and '.join(causes)}, inside a passband" if causes else "odd taps of order 0 are all zero"
    if working := [kind for kind in candidates if kind not in zeros]:
        parity = "odd" if working[0].parity else "even"
        raise InfeasibleError(
            f"{cause}. Use Type {working[0]}, which has {parity} orders from {working[0].lowest_order}."
        )
    raise InfeasibleError(f"{cause}. Start the passband above 0.")
