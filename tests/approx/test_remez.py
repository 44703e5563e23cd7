import numpy as np
import pytest
from scipy.optimize import linprog
from support import ADC, NRZ, response, spec_of

from fir2hdl.approx.remez import solve_minimax
from fir2hdl.approx.response import centred_response, largest
from fir2hdl.kinds import task_for
from fir2hdl.spec.choices import FilterType


def linear_program(problem, filter_type, order):
    """The minimax error ratio on a grid, which is a little below the true one."""
    wave, turn = (np.sin, 1j) if filter_type.antisymmetric else (np.cos, 1)
    rows, targets = [], []
    for band in problem.bands:
        grid = np.linspace(band.low, band.high, 2000)
        waves = wave(np.pi * np.outer(grid, order / 2 - np.arange(filter_type.free_taps(order))))
        rows.append(waves * (turn * problem.analog(grid)).real[:, None] / band.tolerance)
        targets.append(band.wanted_at(grid) / band.tolerance)
    rows, targets = np.vstack(rows), np.concatenate(targets)
    limits = np.column_stack([np.vstack([rows, -rows]), -np.ones(2 * len(rows))])
    cost = np.eye(limits.shape[1])[-1]
    return linprog(cost, limits, np.concatenate([targets, -targets]), bounds=(None, None)).fun


@pytest.mark.parametrize(
    ("wanted", "filter_type", "order"),
    [
        (NRZ, FilterType.I, 0),
        (NRZ, FilterType.I, 8),
        (NRZ, FilterType.II, 15),
        (NRZ | {"pulse": "rfz", "zone": 5}, FilterType.III, 30),
        (NRZ | {"pulse": "rf", "zone": 3}, FilterType.IV, 21),
        (ADC, FilterType.I, 40),
        (ADC, FilterType.II, 41),
    ],
)
def test_agrees_with_linear_programming(wanted, filter_type, order):
    problem = task_for(spec_of(wanted)).problem
    found = solve_minimax(problem, filter_type, order)
    assert found.lower_bound <= found.error_ratio <= found.lower_bound * (1 + 1e-6)
    assert found.error_ratio == pytest.approx(linear_program(problem, filter_type, order), rel=1e-3)


@pytest.mark.parametrize("length", [1, 2, 9, 50, 301])
def test_centred_response(length):
    taps, frequency = np.random.default_rng(length).normal(size=length), np.linspace(0, 6, 97)
    undelayed = response(taps, frequency) * np.exp(0.5j * np.pi * frequency * (length - 1))
    assert np.abs(centred_response(taps, frequency) - undelayed).max() < 1e-9


def test_peaks_are_found_between_grid_points():
    def bump(frequency):
        return np.cos(40 * (frequency - 0.31234)) - (frequency - 0.31234) ** 2 + 1

    assert largest(bump, 0, 1, order=25) == pytest.approx(2, abs=1e-12)
