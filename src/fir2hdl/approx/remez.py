"""A weighted Remez exchange for linear-phase filters with any wanted and analog response.

scipy.signal.remez takes only constant bands, and neither it nor pm-remez returns the lower bound that the
order search needs to show that an order fails.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from fir2hdl.approx.problem import Problem
from fir2hdl.approx.response import Reals, band_grid, find_peaks
from fir2hdl.spec.choices import FilterType

_MAX_EXCHANGES = 60
_PATIENCE = 5  # exchanges that move neither bound, before round-off gets the blame
_TARGET_GAP = 1e-7
_SOUND_GAP = 0.02


@dataclass(frozen=True)
class Minimax:
    """The best taps found at one order. The true minimax error ratio lies between the two figures."""

    order: int
    type: FilterType
    taps: Reals
    error_ratio: float  # measured on the taps
    lower_bound: float  # no filter of this order and type does better

    @property
    def converged(self) -> bool:
        return self.lower_bound >= (1 - _SOUND_GAP) * self.error_ratio

    def padded_to(self, order: int) -> "Minimax":
        """The same filter as one of a higher order of the same type."""
        return replace(self, order=order, taps=np.pad(self.taps, (order - self.order) // 2), lower_bound=0.0)


def solve_minimax(problem: Problem, filter_type: FilterType, order: int) -> Minimax:
    exchange = _Exchange(problem, filter_type, order)
    reference = exchange.first_reference()
    best, upper, lower, stalled = np.zeros(order + 1), math.inf, 0.0, 0
    witness = best
    for _ in range(_MAX_EXCHANGES):
        taps = exchange.level(reference)
        if taps is None:
            break
        frequency, error = exchange.extrema(taps, reference)
        worst = float(np.abs(error).max())
        stalled += 1
        if worst < upper:
            best, upper, stalled = taps, worst, 0
        kept = _alternating(error, len(reference))
        if len(kept) < len(reference):
            break
        # De la Vallée Poussin: an error that alternates at this many points bounds every filter's.
        bound = float(np.abs(error[kept]).min())
        if bound > lower:
            witness, lower, stalled = taps, bound, 0
        if upper - lower <= _TARGET_GAP * upper or stalled >= _PATIENCE:
            break
        reference = frequency[kept]
    lower = max(0.0, lower - problem.round_off(witness))
    return Minimax(order, filter_type, best, problem.error_ratio(best), lower)


class _Exchange:
    """The real form of the problem: error = weight · Σ amplitude·wave − target."""

    def __init__(self, problem: Problem, filter_type: FilterType, order: int) -> None:
        self.problem, self.order = problem, order
        self.antisymmetric = filter_type.antisymmetric
        # Of each free tap from the centre.
        self.distance: Reals = np.asarray(order / 2 - np.arange(filter_type.free_taps(order)))
        self.grid_points = 4 * order + 33

    def _waves(self, frequency: Reals, distance: Reals) -> Reals:
        return np.asarray((np.sin if self.antisymmetric else np.cos)(np.pi * np.outer(frequency, distance)))

    def _band_of(self, frequency: Reals) -> NDArray[np.intp]:
        bands = self.problem.bands
        between = [(below.high + above.low) / 2 for below, above in pairwise(bands)]
        return np.searchsorted(between, frequency)

    def _weight_and_target(self, frequency: Reals) -> tuple[Reals, Reals]:
        weight = (self.problem.analog(frequency) * (1j if self.antisymmetric else 1)).real.copy()
        target = np.zeros(len(frequency))
        place = self._band_of(frequency)
        for index, band in enumerate(self.problem.bands):
            inside = place == index
            weight[inside] /= band.tolerance
            target[inside] = band.wanted_at(frequency[inside]).real / band.tolerance
        return weight, target

    def first_reference(self) -> Reals:
        """Weighted Leja points. From evenly spread points, a high order's first error drowns in round-off."""
        angle = np.linspace(0, np.pi, self.grid_points)
        grid = np.concatenate([band_grid(band.low, band.high, angle) for band in self.problem.bands])
        # The lowest wave carries the type's structural zeros.
        weight = np.abs(self._weight_and_target(grid)[0] * self._waves(grid, self.distance[-1:])[:, 0])
        abscissa, score, chosen = np.cos(np.pi * grid), weight, []
        for _ in range(len(self.distance) + 1):
            chosen.append(int(score.argmax()))
            score = score * np.abs(abscissa - abscissa[chosen[-1]])
            score /= score.max() or 1.0
        return np.sort(grid[chosen])

    def level(self, reference: Reals) -> Reals | None:
        """The taps whose error has one size and alternating signs at the reference."""
        weight, target = self._weight_and_target(reference)
        signs = (-1.0) ** np.arange(len(reference))
        # Solving for the taps themselves keeps the residual small even where the basis is ill-conditioned.
        system = np.column_stack([self._waves(reference, self.distance), signs / weight])
        try:
            amplitudes = np.linalg.solve(system, target / weight)[:-1]
        except np.linalg.LinAlgError:
            return None
        half = np.zeros(self.order + 1)
        half[: len(amplitudes)] = amplitudes / 2
        taps = half - half[::-1] if self.antisymmetric else half + half[::-1]
        return taps if np.isfinite(taps).all() else None

    def extrema(self, taps: Reals, reference: Reals) -> tuple[Reals, Reals]:
        """The error's peaks in rising frequency, with the old reference, which is known to alternate."""
        frequencies, errors = [], []
        place = self._band_of(reference)
        for index, band in enumerate(self.problem.bands):
            error = partial(self.problem.error, taps, band)
            peaks, values = find_peaks(error, band.low, band.high, self.grid_points)
            old = reference[place == index]
            frequencies += [peaks, old]
            errors += [values.real, error(old).real]
        frequency, first = np.unique(np.concatenate(frequencies), return_index=True)
        return frequency, np.concatenate(errors)[first]


def _alternating(error: Reals, count: int) -> list[int]:
    """The indices of at most `count` large errors with alternating signs, the largest among them."""
    size, positive = np.abs(error).tolist(), (error > 0).tolist()
    kept = [0]
    for index in range(1, len(size)):
        if positive[index] != positive[kept[-1]]:
            kept.append(index)
        elif size[index] > size[kept[-1]]:
            kept[-1] = index
    while len(kept) > count:
        smallest = min(range(len(kept)), key=lambda place: size[kept[place]])
        if len(kept) == count + 1 or smallest in (0, len(kept) - 1):
            del kept[0 if size[kept[0]] < size[kept[-1]] else -1]
        else:
            # An inner peak goes together with its smaller neighbour, or the signs would repeat.
            first = smallest - (size[kept[smallest - 1]] < size[kept[smallest + 1]])
            del kept[first : first + 2]
    return kept
