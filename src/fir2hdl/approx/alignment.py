"""The fraction of a sample by which to delay a path whose phase is corrected.

Real taps have a real gain at each zone edge. A delay that asks for another phase there can triple the order.
"""

from dataclasses import replace

import numpy as np

from fir2hdl.approx.peaks import band_grid
from fir2hdl.approx.problem import Problem
from fir2hdl.approx.response import Reals, Values, qr_triangle

_OFFSETS = np.linspace(-0.5, 0.5, 257)
_ORDER = 160
_RMS_OF_PEAK = 0.4  # a least-squares fit with this error ratio has about the minimum order


def best_aligned(problem: Problem, order: int | None) -> Problem:
    """With the delay that needs the fewest taps in a least-squares fit, or that suits the given order."""
    parities = (0, 1) if order is None else (order % 2,)
    errors = {parity: _fit_errors(problem, _ORDER + parity) for parity in parities}
    lengths = range(_ORDER + 1) if order is None else [min(order, _ORDER - order % 2)]
    for length in lengths:
        error = errors[length % 2][length]
        if error.min() <= _RMS_OF_PEAK:
            break
    # Where the fit hardly cares, the bulk delay stays as it is.
    offset = float(_OFFSETS[(error * (1 + 0.1 * np.abs(_OFFSETS))).argmin()])

    def analog(frequency: Reals) -> Values:
        return np.asarray(problem.analog(frequency) * np.exp(1j * np.pi * offset * frequency))

    return replace(problem, analog=analog, analog_delay=problem.analog_delay + offset)


def _fit_errors(problem: Problem, order: int) -> Reals:
    """The RMS error ratio for each order of this parity (rows) and each offset (columns)."""
    angle = np.linspace(0, np.pi, 2 * order)
    rows, targets = [], []
    for band in problem.bands:
        grid = band_grid(band.low, band.high, angle)
        basis, target = problem.linear_form(band, grid, order)
        rows.append(basis)
        targets.append(target[:, None] * np.exp(-1j * np.pi * np.outer(grid, _OFFSETS)))
    # With the taps taken from the centre outwards, one factorization holds every shorter fit.
    outwards = np.argsort(np.abs(np.arange(order + 1) - order / 2), kind="stable")
    system = np.hstack([np.concatenate(rows)[:, outwards], np.concatenate(targets)])
    left = qr_triangle(np.vstack([system.real, system.imag]))[1:, order + 1 :]
    return np.asarray(np.sqrt(np.cumsum(left[::-1] ** 2, axis=0)[::-1] / len(system)))
