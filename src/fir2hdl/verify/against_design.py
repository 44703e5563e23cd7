"""Checks of the simulator's output that use the floating-point design and the spec, and not the model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import max_len_seq

from fir2hdl.approx.response import Reals
from fir2hdl.fixed.model import signed_range
from fir2hdl.fixed.result import FixedFilter
from fir2hdl.spec.choices import Overflow, Rounding
from fir2hdl.spec.filters import TapsFilter

_LEAST_PERIOD_BITS = 11
_LONGEST_PERIOD = (1 << 14) - 1
_PROBE_BUDGET = 1 << 19  # samples times taps, which is a few seconds in Icarus
_WANTED_NOISE = 0.01  # of the allowed error
_ROUND_OFF = 2.0**-48


def _output_scale(fixed: FixedFilter) -> float:
    """Output steps for one input step, through the design's taps."""
    options = fixed.design.spec.fixed
    extra_bits = (
        fixed.fraction_bits if options.output_bits == "full" else fixed.output_bits - fixed.input_bits
    )
    return math.ldexp(fixed.gain, extra_bits)


def _rounding_bias(fixed: FixedFilter) -> float:
    """With this taken off, the output's rounding moves it by half a step at most."""
    return -0.5 if fixed.rounding is Rounding.FLOOR and fixed.shift > 0 else 0.0


def deviation_over_bound(fixed: FixedFilter, samples: Sequence[int], outputs: Sequence[int]) -> float:
    """The worst distance from the design's output, over the bound that quantization allows at that sample.

    The quantizer moved each tap by `tap_distance` at most, and rounding moves the output by half a step.
    """
    design, scale = fixed.design, _output_scale(fixed)
    x, y = np.array(samples, dtype=float), np.array(outputs, dtype=float)
    ideal = scale * np.convolve(x, design.taps)[: len(x)] + _rounding_bias(fixed)
    tap_error = math.ldexp(scale / fixed.gain, -fixed.fraction_bits) * fixed.tap_distance
    tap_error += _ROUND_OFF * scale * float(np.abs(design.taps).sum())
    bound = tap_error * np.convolve(np.abs(x), np.ones(len(design.taps)))[: len(x)] + 0.5
    low, high = map(float, signed_range(fixed.output_bits))
    if fixed.overflow is Overflow.WRAP:
        distance = y - ideal - np.rint((y - ideal) / (-2 * low)) * (-2 * low)
    else:
        distance = y - np.clip(ideal, low, high)
    return float(np.max(np.abs(distance) / bound))


@dataclass(frozen=True)
class Measurement:
    error_ratio: float
    resolution: float  # the most that the output's rounding can have moved `error_ratio`
    taps: Reals  # at gain 1


@dataclass(frozen=True)
class Probe:
    """A maximum-length sequence, which has a flat spectrum, as loud as the output allows."""

    period: list[int]
    lead_in: int

    @property
    def samples(self) -> list[int]:
        return self.period[len(self.period) - self.lead_in :] + self.period


def make_probe(fixed: FixedFilter) -> Probe | None:
    """Long enough to average the output's rounding well below the ripple, where that is affordable.

    None if even the quietest sequence overflows.
    """
    length = len(fixed.taps)
    period_bits = max(_LEAST_PERIOD_BITS, (2 * length).bit_length())
    probe = _loudest_probe(fixed, period_bits)
    if probe is None or isinstance(fixed.design.spec.filter, TapsFilter):
        return probe
    # The squared noise in the error ratio is this, over the period; an output step's variance is 1/12.
    noise = (
        length / 12 * (fixed.design.task.problem.sensitivity / max(probe.period) / _output_scale(fixed)) ** 2
    )
    wanted = min(noise / _WANTED_NOISE**2, _LONGEST_PERIOD, _PROBE_BUDGET / length)
    return _loudest_probe(fixed, max(period_bits, int(wanted).bit_length())) or probe


def _loudest_probe(fixed: FixedFilter, period_bits: int) -> Probe | None:
    ones = max_len_seq(period_bits)[0].tolist()

    def at_level(level: int) -> Probe:
        # Unequal levels give DC the strength of the other frequencies.
        lower = -level + 2 * level // math.isqrt(len(ones))
        return Probe([level if one else lower for one in ones], len(fixed.taps) - 1)

    level, ceiling = signed_range(fixed.input_bits)[1], signed_range(fixed.output_bits)[1]
    while level > 0:
        probe = at_level(level)
        response = np.convolve(
            np.array(probe.samples, dtype=float), np.array(fixed.taps, dtype=float), "valid"
        )
        peak = math.ldexp(float(np.abs(response).max()), -fixed.shift)
        if peak <= ceiling * (1 - 1e-9):
            return probe
        level = int(level * 0.99 * ceiling / peak)
    return None


def measure_response(fixed: FixedFilter, probe: Probe, outputs: Sequence[int]) -> Measurement:
    """Recovers the impulse response from one period of the output, and measures it against the spec."""
    length, problem, scale = len(fixed.taps), fixed.design.task.problem, _output_scale(fixed)
    spectrum = np.fft.rfft(np.array(probe.period, dtype=float))
    settled = np.array(outputs[probe.lead_in :], dtype=float) - _rounding_bias(fixed)
    taps = np.fft.irfft(np.fft.rfft(settled) / spectrum, len(settled))[:length] / scale
    # Parseval bounds the norm of the taps' error, and Cauchy-Schwarz its sum at any frequency.
    output_error = (0.5 if fixed.shift > 0 else 0.0) + _ROUND_OFF * float(np.abs(settled).max())
    response_error = output_error * math.sqrt(len(settled) * length) / float(np.abs(spectrum).min()) / scale
    return Measurement(problem.error_ratio(taps), response_error * problem.sensitivity, taps)
