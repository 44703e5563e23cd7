"""Chooses the width and the order at which the integer taps meet the spec."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from fir2hdl import progress
from fir2hdl.approx.response import flat
from fir2hdl.approx.threads import one_blas_thread
from fir2hdl.design import Design, higher_orders
from fir2hdl.errors import InfeasibleError
from fir2hdl.fixed.gain import keeps_headroom
from fir2hdl.fixed.model import signed_width
from fir2hdl.fixed.result import FixedFilter
from fir2hdl.fixed.rounder import Rounder
from fir2hdl.kinds.taps import natural_fraction_bits
from fir2hdl.spec.choices import MAX_COEFFICIENT_BITS, MAX_FRACTION_BITS
from fir2hdl.spec.filters import TapsFilter

# Rounding's error jumps about from order to order, so one worse order does not end the climb.
_PATIENCE = 12
_MAX_CLIMB = 64
_ORDER_BUDGET = 6400  # steps times order: long filters take fewer steps
# A higher order removes the design's share of the error. Luck cannot shrink rounding's share this much.
_HOPELESS_RATIO = 16.0


@one_blas_thread()
def quantize(design: Design) -> FixedFilter:
    """Integer taps that meet the spec, by the `[fixed]` table. Raises `InfeasibleError`."""
    wanted, options = design.spec.filter, design.spec.fixed
    if design.spec.integer_taps:
        return _keep_integers(design, design.spec.integer_taps)
    climb = _Climb(design)
    bits, fraction_bits = options.coefficient_bits, options.fraction_bits
    if bits is None and fraction_bits is None:
        return climb.fewest_bits()
    fixed = climb.lowest_order(bits or MAX_COEFFICIENT_BITS, fraction_bits)
    if fixed is None and isinstance(wanted, TapsFilter) and wanted.ripple is None:
        fixed = _as_asked(climb.first.closest(bits or MAX_COEFFICIENT_BITS, fraction_bits))
    if fixed is None:
        raise InfeasibleError(_width_that_works(climb, bits, fraction_bits))
    return fixed


class _Climb:
    """A design and those of the next higher orders, each made when first needed."""

    def __init__(self, design: Design) -> None:
        self.first = Rounder(design)
        self._rounders = [self.first]
        steps = max(8, min(_MAX_CLIMB, _ORDER_BUDGET // (design.order + 1)))
        self._higher = map(Rounder, islice(higher_orders(design), steps))

    def _orders(self) -> Iterator[Rounder]:
        yield from list(self._rounders)
        for rounder in self._higher:
            self._rounders.append(rounder)
            yield rounder

    def lowest_order(self, bits: int, fraction_bits: int | None) -> FixedFilter | None:
        least, stalled = math.inf, 0
        for rounder in self._orders():
            progress.detail(f"rounding at order {rounder.design.order}")
            if fixed := rounder.fitting(bits, fraction_bits):
                return fixed
            error = rounder.least_error(bits, fraction_bits)
            least, stalled = (error, 0) if error < least else (least, stalled + 1)
            # A long filter's many taps average the luck out.
            if stalled >= _PATIENCE or least > 2 + _HOPELESS_RATIO / (1 + rounder.design.order / 32):
                break
        return None

    def fewest_bits(self) -> FixedFilter:
        # Only a design within round-off of its limit needs a second order.
        for rounder in islice(self._orders(), 3):
            for bits in range(2, MAX_COEFFICIENT_BITS + 1):
                if fixed := rounder.meeting_spec(bits, None):
                    return fixed
        raise InfeasibleError(
            f"no taps of up to {MAX_COEFFICIENT_BITS} bits meet this spec at this gain; "
            "allow more ripple, or bring fixed.gain nearer to 0 dB"
        )


def _width_that_works(climb: _Climb, bits: int | None, fraction_bits: int | None) -> str:
    asked = {"coefficient_bits": bits, "fraction_bits": fraction_bits}
    settings = " with ".join(f"fixed.{key} = {value}" for key, value in asked.items() if value is not None)
    error = climb.first.least_error(bits or MAX_COEFFICIENT_BITS, fraction_bits)
    if error == math.inf:
        all_zero = (
            fraction_bits is not None
            and climb.first.least_error(MAX_COEFFICIENT_BITS, fraction_bits) == error
        )
        cause = "every tap rounds to zero" if all_zero else "the largest tap does not fit"
    elif error > 1:
        cause = f"at order {climb.first.design.order} rounding gives {error:.3g} times the allowed error"
    else:
        cause = "the rounded taps exceed a limit of the spec, or the headroom that fixed.gain asks for"
    if bits is None:
        widths = [(MAX_COEFFICIENT_BITS, more) for more in range(MAX_FRACTION_BITS + 1)]
        fixed = next(filter(None, (climb.lowest_order(*width) for width in widths)), None)
    else:
        wider = range(bits + (fraction_bits is None), MAX_COEFFICIENT_BITS + 1)
        fixed = next(filter(None, (climb.lowest_order(more, None) for more in wider)), None)
    fixed = fixed or climb.fewest_bits()
    works = {"coefficient_bits": fixed.coefficient_bits, "fraction_bits": fixed.fraction_bits}
    way_out = " with ".join(f"{key} = {works[key]}" for key, value in asked.items() if value is not None)
    return f"{settings} misses the spec: {cause}. {way_out} meets it, at order {fixed.design.order}."


def _as_asked(fixed: FixedFilter | None) -> FixedFilter | None:
    """Given taps with a width and no ripple ask only to be rounded, so half a step a tap is their limit."""
    if fixed is None:
        return None
    task = fixed.design.task
    half_steps = len(fixed.taps) * 2.0 ** -(fixed.fraction_bits + 1) / fixed.gain * (1 + 1e-9)
    bands = tuple(replace(band, tolerance=flat(half_steps)) for band in task.problem.bands)
    design = replace(fixed.design, task=replace(task, problem=replace(task.problem, bands=bands)))
    change = fixed.error_ratio / task.problem.sensitivity / design.peak_gain
    remark = (
        f"rounding to {fixed.coefficient_bits} bits changes the response by up to "
        f"{20 * math.log10(change):.1f} dB of its peak; set filter.ripple to limit that"
    )
    return replace(
        FixedFilter.measured(design, fixed.taps, fixed.fraction_bits, fixed.gain), remarks=(remark,)
    )


def _keep_integers(design: Design, taps: tuple[int, ...]) -> FixedFilter:
    """The gain rules can only move the binary point."""
    options, width = design.spec.fixed, signed_width(*taps)
    if width > (options.coefficient_bits or width):
        raise InfeasibleError(
            f"fixed.coefficient_bits = {options.coefficient_bits} cannot hold the integer taps, which are "
            f"kept exactly. coefficient_bits = {width} holds them."
        )
    natural = natural_fraction_bits(taps, options)
    fixed = FixedFilter.measured(design, taps, natural, 1.0)
    while fixed.can_overflow and not keeps_headroom(fixed):
        fixed = FixedFilter.measured(design, taps, fixed.fraction_bits + 1, fixed.gain / 2)
    if options.fraction_bits not in (None, fixed.fraction_bits):
        raise InfeasibleError(
            f"with fixed.fraction_bits = {natural} the integer taps clip, which fixed.gain = "
            f'"{design.spec.gain}" forbids. fraction_bits = {fixed.fraction_bits} meets it.'
        )
    return fixed
