"""Branch and bound over a frame's steps, with HiGHS for the linear programs.

The reduced basis already says what to branch on. HiGHS's own MIP search does not know that, and its work
cannot be bounded by a count.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fir2hdl.approx.response import Reals
from fir2hdl.fixed.lattice.frame import Frame
from fir2hdl.fixed.lattice.work import Budget

_MAX_TAPS = 40
_UNITS_A_NODE = 3000  # times the squared taps
_SLOP = 1e-5  # standard deviations: the solver's tolerance must never prune a point
_ROWS_A_ROUND = 4


Judge = Callable[[Reals], bool | None]  # None for steps that fail when they are measured


def branching_work(frame: Frame, fraction_bits: int) -> float:
    """A forecast, from the integer points in each projection of the region's ellipsoid."""
    count = len(frame.centre)
    if count > _MAX_TAPS:
        return math.inf
    cells = np.cumsum(np.log(np.abs(np.diag(frame.triangle))[:0:-1] * 2.0**-fraction_bits))
    balls = [
        size / 2 * math.log(math.pi * (count + 2)) - math.lgamma(size / 2 + 1) for size in range(1, count + 1)
    ]
    return _UNITS_A_NODE * count**2 * float(np.exp(np.minimum(balls - cells, 100)).sum())


class Branching:
    """Minimizes the worst excess over the limits, which join the program as they are found broken."""

    def __init__(self, frame: Frame, fraction_bits: int, budget: Budget) -> None:
        import highspy  # most runs never get here

        self._frame, self._budget, self._status = frame, budget, highspy.HighsModelStatus
        self._count = count = len(frame.centre)
        # The variables are the draws, in which the program is well conditioned, and then the excess.
        self._origin = frame.origin(fraction_bits)[1]
        self._triangle = frame.triangle * 2.0**-fraction_bits
        self._solver: Any = highspy.Highs()  # type: ignore[no-untyped-call, unused-ignore]
        for option in (("output_flag", False), ("presolve", "off"), ("solver", "simplex")):
            self._solver.setOptionValue(*option)
        self._box = 1e3 * (count + 1)
        self._solver.addVars(
            count + 2, np.append(np.full(count + 1, -self._box), -1), np.full(count + 2, np.inf)
        )
        self._solver.changeColCost(count + 1, 1.0)
        self._refresh()
        self.complete = True  # whether every branch so far was searched to its end

    def _refresh(self) -> None:
        value, response, radius, slope = self._frame.forms(*self._frame.region.limits.known_rows)
        spread = np.linalg.norm(response, axis=1) + 1e-9
        self._value, self._response = value / spread, response / spread[:, None]
        self._radius, self._slope = radius / spread, np.outer(slope / spread, self._frame.draws_to_gain)

    def _solve(self) -> Reals | None:
        """Draws that keep to every limit, or None if there are none."""
        while self._budget:
            self._solver.run()
            pivots = self._solver.getInfoValue("simplex_iteration_count")[1]
            size = self._solver.getNumRow() * self._count
            self._budget.spend(
                calls=50 + 4 * pivots, elements=size * (25 + 5 * pivots) + 2 * self._response.size
            )
            if self._solver.getModelStatus() != self._status.kOptimal:
                break
            *draws, worst = self._solver.getSolution().col_value
            if worst > _SLOP:
                return None
            value = self._value + self._response @ draws
            excess = np.abs(value) - self._radius - self._slope @ draws
            if excess.max() <= 2 * _SLOP:
                return np.array(draws)
            is_peak = (excess > 2 * _SLOP) & (excess >= np.roll(excess, 1)) & (excess >= np.roll(excess, -1))
            broken = is_peak.nonzero()[0]
            for row in broken[np.argsort(-excess[broken])[:_ROWS_A_ROUND]]:
                turn = value[row].conjugate() / (abs(value[row]) or 1)
                entries = np.append((self._response[row] * turn).real - self._slope[row], -1)
                limit = self._radius[row] - (self._value[row] * turn).real
                self._solver.addRow(
                    -np.inf, limit, len(entries), np.arange(len(entries), dtype=np.int32), entries
                )
        self.complete = False
        return None

    def search(self, accept: Judge) -> bool:
        """Whether `accept` took some steps. If not, and `complete` holds, there are none."""
        draws = self._solve()
        return draws is not None and self._descend(self._count, np.zeros(self._count + 1), draws, accept)

    def _descend(self, level: int, steps: Reals, draws: Reals, accept: Judge) -> bool:
        if level == 0:
            if (verdict := accept(steps[1:])) is not None:
                return verdict
            # It failed off the grid. That is a proof only if the grid now shows it.
            self._refresh()
            self.complete &= self._solve() is None
            return False
        above = self._origin[level] + self._triangle[level, level + 1 :] @ steps[level + 1 :]
        stiffness = self._triangle[level, level]
        inside = (draws[level] - above) / stiffness
        # The steps that leave room are an unbroken run, so each way ends at its first failure.
        ways = {-1: math.floor(inside), 1: math.floor(inside) + 1}
        while ways:
            way = min(ways, key=lambda side: abs(ways[side] - inside))
            steps[level] = ways[way]
            self._solver.changeColBounds(level, *[above + stiffness * ways[way]] * 2)
            if (deeper := self._solve()) is None:
                del ways[way]
            elif self._descend(level - 1, steps, deeper, accept):
                return True
            else:
                ways[way] += way
        self._solver.changeColBounds(level, -self._box, np.inf)
        return False
