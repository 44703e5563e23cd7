"""Finds integer taps of a given width at one order, from the cheapest method to the exact one."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fir2hdl.approx.response import Reals
from fir2hdl.design import Design
from fir2hdl.fixed.digits import digit_counts
from fir2hdl.fixed.gain import Gains, gain_range
from fir2hdl.fixed.lattice.beam import Indices, Selector, search_beam, width_for
from fir2hdl.fixed.lattice.branching import Branching, branching_work
from fir2hdl.fixed.lattice.frame import Frame
from fir2hdl.fixed.lattice.limits import Limits
from fir2hdl.fixed.lattice.local import search_locally
from fir2hdl.fixed.lattice.reduction import reduce_basis
from fir2hdl.fixed.lattice.region import NoRoomError, Region, find_region
from fir2hdl.fixed.lattice.work import Budget
from fir2hdl.fixed.result import FixedFilter
from fir2hdl.spec.choices import MAX_COEFFICIENT_BITS, MAX_FRACTION_BITS

MAX_SEARCHED_BITS = 50  # floats hold the integers
_GLANCE_WIDTH = 64
_GLANCE_UNITS = 1.5e8
_REDUCTION_UNITS = 1.5e8  # enough for 100 taps; longer filters gain little from more
_MAX_WIDTH = 1 << 15
_MAX_SCREENED = 1 << 20  # points times rows
_MAX_MEASURED = 20
_SHORT = 40  # free taps
_MAX_PLACES = {True: 6, False: 3}  # of the binary point, for short and for long filters
_HOPELESS_LOG_COUNT, _MANY_LOG_COUNT = -12.0, 5.0


@dataclass
class Attempt:
    fixed: FixedFilter | None = None
    none_exists: bool = False  # proven


@dataclass
class PointSearch:
    """Taps that are not `used` stay zero."""

    limits: Limits
    used: Indices
    budget: Budget
    _frames: dict[int, Frame | NoRoomError] = field(default_factory=dict)  # by the bits above the point

    @property
    def design(self) -> Design:
        return self.limits.design

    @property
    def ample_bits(self) -> int:
        """The bits above the point, with the sign, that hold the design at its highest gain."""
        return round(math.log2(self.limits.ample_bound)) + 1

    def ample_width(self, otherwise: int) -> int:
        """A width with about one bit to spare."""
        spare = len(self.used) * math.log(2)
        return next((bits for bits in range(2, otherwise) if self.log_count(bits, None) > spare), otherwise)

    def log_count(self, bits: int | None, fraction_bits: int | None) -> float:
        return max(
            (frame.log_count(fraction) for fraction, frame in self._frames_for(bits, fraction_bits)[0]),
            default=-math.inf,
        )

    def _frame(self, whole_bits: int) -> Frame | NoRoomError:
        if whole_bits not in self._frames:
            gains, bound = gain_range(self.design), 2.0 ** (whole_bits - 1)
            try:
                self._check_reach(whole_bits)
                region = find_region(self.limits, self.used, bound, gains.low, self.budget)
                share = Budget(_REDUCTION_UNITS, self.budget)
                frame = Frame(
                    region,
                    _fitting_gains(region, gains, bound),
                    bound,
                    lambda triangle: reduce_basis(triangle, share),
                )
                self.budget.spend(
                    calls=100,
                    elements=20 * self.limits.rows.size,
                    products=4 * self.limits.rows.size * len(self.used),
                )
                self._frames[whole_bits] = frame
            except NoRoomError as error:
                self._frames[whole_bits] = error
        return self._frames[whole_bits]

    @cached_property
    def _least_whole_bits(self) -> int:
        """Mostly those of the design. But where its gain runs away, far smaller taps can serve as well."""
        problem, works = self.design.task.problem, self.ample_bits
        self._frame(works)
        fails = min(
            works - 1,
            math.floor(
                math.log2(
                    max(0, problem.least_gain) * gain_range(self.design).low / len(self.design.taps) + 1e-30
                )
            ),
        )
        while works - fails > 1:
            whole = works - 1 if works >= self.ample_bits - 1 else (works + fails) // 2
            works, fails = (whole, fails) if isinstance(self._frame(whole), Frame) else (works, whole)
        return works

    def _check_reach(self, whole_bits: int) -> None:
        """Spares a solve where the largest tap plainly cannot shrink that far."""
        wider = self._frames.get(whole_bits + 1)
        if isinstance(wider, Frame):
            # No point of a region lies beyond this many standard deviations.
            least = np.abs(wider.region.centre) - 4 * (len(self.used) + 2) * wider.region.deviations
            if least.max() * wider.gains.low > 2.0 ** (whole_bits - 1):
                raise NoRoomError(proven=True)

    def attempt(self, bits: int | None, fraction_bits: int | None, effort: Budget | None = None) -> Attempt:
        """One of the widths is given at least. With no `effort` this is only a glance."""
        frames, closed = self._frames_for(bits, fraction_bits)
        for place, (fraction, frame) in enumerate(frames):
            found = self._search(
                frame,
                fraction,
                None if effort is None else effort.share(1.0 if place + 1 == len(frames) else 0.75),
            )
            if found.fixed:
                return found
            closed &= found.none_exists
        return Attempt(none_exists=closed and len(self.used) == len(self.limits.taps))

    def _frames_for(
        self, bits: int | None, fraction_bits: int | None
    ) -> tuple[list[tuple[int, Frame]], bool]:
        """Each place of the binary point, the likeliest first, and whether no other can hold a point."""
        if bits is None or fraction_bits is not None:
            assert fraction_bits is not None
            allowed = (bits or MAX_COEFFICIENT_BITS) - fraction_bits
            frame = self._frame(min(allowed, self.ample_bits + 1))
            whole_range = allowed <= self.ample_bits + 1
            if isinstance(frame, NoRoomError):
                return [], frame.proven and whole_range
            return [(fraction_bits, frame)], whole_range or not _may_outgrow(frame)
        least, short = self._least_whole_bits, len(self.used) <= _SHORT
        most = min(self.ample_bits, bits, least + _MAX_PLACES[short] - 1)
        places = [(bits - whole, self._frame(whole)) for whole in range(most, least - 1, -1)]
        frames = [(fraction, frame) for fraction, frame in places if isinstance(frame, Frame)]
        below = self._frame(least - 1)
        closed = isinstance(below, NoRoomError) and below.proven and len(frames) == len(places)
        closed &= most == min(self.ample_bits, bits)
        # A point with a fraction bit fewer is one of these when doubled, unless a tap outgrows the bound.
        if frames and bits > most == self.ample_bits and _may_outgrow(frames[0][1]):
            wider = self._frame(self.ample_bits + 1)
            closed &= isinstance(wider, Frame) and not _may_outgrow(wider)
            frames += [(bits - self.ample_bits - 1, wider)] if isinstance(wider, Frame) else []
        return sorted(frames, key=lambda pair: -pair[1].log_count(pair[0])), closed

    def _search(self, frame: Frame, fraction_bits: int, effort: Budget | None) -> Attempt:
        if fraction_bits > MAX_FRACTION_BITS or frame.bound * 2.0**fraction_bits > 2.0**MAX_SEARCHED_BITS:
            return Attempt()
        if effort is None and frame.log_count(fraction_bits) < _HOPELESS_LOG_COUNT - len(self.used):
            return Attempt()
        if effort is None:
            glance = Budget(min(_GLANCE_UNITS, 3e5 * len(self.used)), self.budget)
            return Attempt(self._heuristic(frame, fraction_bits, _GLANCE_WIDTH, glance))
        work, log_count = branching_work(frame, fraction_bits), frame.log_count(fraction_bits)
        # A beam misses little, unless there are many points and it still found none.
        for share in (0.02, 0.9 if log_count > _MANY_LOG_COUNT and work > effort.left else 0.25):
            if effort and log_count > _HOPELESS_LOG_COUNT and work > effort.left * share:
                width = _MAX_WIDTH if share > 0.1 else _MAX_WIDTH // 16
                if fixed := self._heuristic(frame, fraction_bits, width, effort.share(share)):
                    return Attempt(fixed)
        if work > effort.left:
            return Attempt()
        found = Attempt()

        def accept(steps: Reals) -> bool | None:
            if not self.limits.fit(
                frame.integers(steps[None], fraction_bits), frame.bound * 2.0**fraction_bits
            )[0]:
                return False
            found.fixed = self._first_accepted(frame, fraction_bits, steps[None])
            return True if found.fixed else None

        basis = frame.basis
        frame = Frame(frame.region, gain_range(self.design), frame.bound, lambda _: basis)
        branching = Branching(frame, fraction_bits, effort)
        found.none_exists = not branching.search(accept) and branching.complete
        return found

    def _heuristic(self, frame: Frame, fraction_bits: int, width: int, budget: Budget) -> FixedFilter | None:
        width = min(width, width_for(frame, budget.left / 2))
        beam = search_beam(frame, fraction_bits, width, Selector(), budget)
        steps = beam.steps[np.argsort(beam.score, kind="stable")]
        near = steps[: max(1, _MAX_SCREENED // len(self.limits.rows))]
        if fixed := self._first_accepted(frame, fraction_bits, near):
            return fixed
        if not beam.was_full or frame.log_count(fraction_bits) < 0:
            return None
        for start in steps[:8]:
            moved = search_locally(frame, fraction_bits, start, budget) if budget else None
            if moved is not None and (fixed := self._first_accepted(frame, fraction_bits, moved[None])):
                return fixed
        return None

    def _first_accepted(self, frame: Frame, fraction_bits: int, steps: Reals) -> FixedFilter | None:
        """Of those that pass, the one with the fewest signed digits, which makes the smallest core."""
        gains, limit = gain_range(self.design), frame.bound * 2.0**fraction_bits
        points = frame.integers(steps, fraction_bits)
        points = points[
            self.limits.fit(points, limit) & ~np.isnan(self.limits.best_gains(points, fraction_bits, gains))
        ]
        whole = points.astype(np.int64)
        digits = (digit_counts(whole) + (whole != 0)).sum(axis=1)
        ranked = points[np.argsort(digits, kind="stable")[:_MAX_MEASURED]]
        return next(filter(None, (self.limits.accept(point, fraction_bits, gains) for point in ranked)), None)


def _fitting_gains(region: Region, gains: Gains, bound: float) -> Gains:
    """Without those at which the largest tap is unlikely to fit."""
    least = float((np.abs(region.centre) - region.deviations).max())
    return Gains(gains.low, max(gains.low, min(gains.high, bound / least))) if least > 0 else gains


def _may_outgrow(frame: Frame) -> bool:
    region = frame.region
    most = np.abs(region.centre) + 4 * (len(region.used) + 2) * region.deviations
    return bool(most.max() * gain_range(region.limits.design).high >= frame.bound)
