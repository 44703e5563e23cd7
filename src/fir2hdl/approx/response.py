"""Frequency responses, and their peaks off the grid. Frequencies are fractions of Nyquist."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Values = NDArray[Any]  # real or complex
Curve = Callable[[Reals], Values]

_REFINEMENTS = 3
_ZOOM = 8


def centred_response(taps: Reals, frequency: Reals) -> Values:
    """The response with half the order's delay taken out, so real for symmetric taps."""
    # Splitting the taps into rows takes 2√N exponentials a frequency in place of N.
    columns = math.isqrt(len(taps) - 1) + 1
    table = np.zeros((-(-len(taps) // columns), columns))
    table.flat[: len(taps)] = taps
    phase = -1j * np.pi * frequency[:, None]
    along_row = np.exp(phase * np.arange(columns))
    row_start = np.exp(phase * (columns * np.arange(len(table)) - (len(taps) - 1) / 2))
    return np.asarray(((along_row @ table.T) * row_start).sum(axis=1))


def band_grid(low: float, high: float, angle: Reals) -> Reals:
    """Frequencies for angles from 0 to π. They crowd towards the edges, as an error's ripples do."""
    return np.asarray(low + (high - low) * np.sin(angle / 2) ** 2)


def find_peaks(curve: Curve, low: float, high: float, points: int) -> tuple[Reals, Values]:
    """Where |curve| has its local maxima in a band, and the curve's values there.

    Over the grid's angle the curve is even about both edges, so an edge needs no special case.
    """
    angle, step = np.linspace(0, np.pi, points, retstep=True)
    values = curve(band_grid(low, high, angle))
    size = np.abs(values)
    around = np.pad(values, 1, mode="reflect")
    # A neighbour of the other sign belongs to another lobe, however large it is.
    before, after = (np.abs(side) * ((side * values.conj()).real > 0) for side in (around[:-2], around[2:]))
    is_peak = (size >= before) & (size >= after)
    angle, values = angle[is_peak], values[is_peak]

    for _ in range(_REFINEMENTS):
        sides = curve(band_grid(low, high, np.concatenate([angle - step, angle + step])))
        left, right = (sides.reshape(2, -1) * np.exp(-1j * np.angle(values))).real
        bend = 2 * np.abs(values) - left - right
        offset = np.divide(right - left, 2 * bend, out=np.zeros_like(bend), where=bend > 0)
        moved = angle + step * np.clip(offset, -1, 1)
        found = curve(band_grid(low, high, moved))
        better = (np.abs(found) > np.abs(values)) & ((found * values.conj()).real > 0)
        angle, values = np.where(better, moved, angle), np.where(better, found, values)
        step /= _ZOOM
    return band_grid(low, high, angle), values


def largest(curve: Curve, low: float, high: float, order: int) -> float:
    """The maximum of |curve| over a band, for a curve that ripples like a filter of this order."""
    _, values = find_peaks(curve, low, high, points=8 * order + 65)
    return float(np.abs(values).max()) if len(values) else math.nan


def peak_gain(taps: Reals, low: float = 0.0, high: float = 1.0) -> float:
    return largest(lambda frequency: centred_response(taps, frequency), low, high, len(taps) - 1)
