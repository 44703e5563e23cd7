"""The one approximation problem that every kind of filter reduces to."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from fir2hdl.approx.response import Curve, Reals, Values, centred_response, largest, peak_gain
from fir2hdl.spec.choices import FilterType

GUARD_GAIN = 2.0
_GUARD_GAP = 0.002  # too narrow for the gain to run away in it, up to the largest order


def flat(level: float) -> Curve:
    return lambda frequency: np.full(len(frequency), level)


@dataclass(frozen=True)
class Band:
    """From `low` to `high`, the path is to be within `tolerance` of `wanted`, which is None in a stopband."""

    low: float
    high: float
    tolerance: float
    wanted: Curve | None

    def wanted_at(self, frequency: Reals) -> Values:
        return (self.wanted or flat(0.0))(frequency)


@dataclass(frozen=True)
class Problem:
    """Find taps H with |H·analog − wanted| ≤ tolerance in every band.

    Frequencies are on the analog axis, so above 1 in higher zones. H, `analog` and `wanted` all have their
    delay taken out: the path's delay is half the order plus `analog_delay`.
    """

    bands: tuple[Band, ...]
    analog: Curve
    analog_delay: float
    types: tuple[FilterType, ...]  # those that can serve; none if the taps are given

    def error(self, taps: Reals, band: Band, frequency: Reals) -> Values:
        """The complex error, over the band's tolerance."""
        path = centred_response(taps, frequency) * self.analog(frequency)
        return np.asarray((path - band.wanted_at(frequency)) / band.tolerance)

    def error_ratio(self, taps: Reals) -> float:
        """The worst error over its tolerance, measured off the grid."""
        worst = [
            largest(partial(self.error, taps, band), band.low, band.high, len(taps)) for band in self.bands
        ]
        return float(np.max(worst))

    def passband_gain(self, taps: Reals) -> float:
        """The filter's own largest gain in the passbands."""
        return max(peak_gain(taps, band.low, band.high) for band in self.bands if band.wanted)

    @cached_property
    def sensitivity(self) -> float:
        """The most that a unit error in the filter's own response adds to the error ratio."""
        return max(largest(self.analog, band.low, band.high, 0) / band.tolerance for band in self.bands)

    def round_off(self, taps: Reals) -> float:
        """How far double precision may move an error ratio that is measured on these taps."""
        return 8 * math.ulp(1.0) * math.sqrt(len(taps)) * float(np.abs(taps).sum()) * self.sensitivity

    def guarded(self) -> "Problem":
        """With the path's gain held to `GUARD_GAIN` in the rest of the zone, below and above the bands."""
        first, last = self.bands[0].low, self.bands[-1].high
        start, end = math.floor(first), math.floor(first) + 1
        below = Band(start, first - _GUARD_GAP, GUARD_GAIN, None)
        above = Band(last + _GUARD_GAP, end, GUARD_GAIN, None)
        return replace(
            self, bands=tuple(band for band in (below, *self.bands, above) if band.high > band.low)
        )
