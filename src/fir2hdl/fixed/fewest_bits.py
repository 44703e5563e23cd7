"""The fewest bits at the minimum order, or the lowest order at a given width."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from fir2hdl import progress
from fir2hdl.fixed.ladder import Ladder, Rung
from fir2hdl.fixed.lattice.points import Attempt
from fir2hdl.fixed.lattice.work import Budget
from fir2hdl.fixed.result import FixedFilter
from fir2hdl.spec.choices import MAX_COEFFICIENT_BITS

_LEAST_TRIES = 6  # orders, whatever the budget
_OVERDRAFT = 5e8  # glances gain the most, so they may go on for this much past the budget
_CLIMB = (
    (1, 0),
    (2, 0),
    (3, 0.02),
    (5, 0.06),
    (8, 0.15),
    (13, 0.3),
    (20, 0.6),
    (32, 1),
)  # taps, and a share more


def fewest_bits(rung: Rung, budget: Budget) -> FixedFilter | None:
    progress.detail("rounding")
    best = rung.rounder.fewest_bits()
    if best is None or not rung.searches:
        return best
    search, proven = rung.searches[0], False
    bits = min(best.coefficient_bits - 1, search.ample_width(best.coefficient_bits))
    while 2 <= bits < best.coefficient_bits:
        progress.detail(f"searching {bits}-bit taps")
        found = search.attempt(bits, None)
        if not found.fixed and bits < best.coefficient_bits - 1:
            bits = (bits + best.coefficient_bits) // 2
            continue
        if not found.fixed:
            found = search.attempt(bits, None, budget)
        if not found.fixed:
            proven = found.none_exists and not rung.design.task.free_delay
            break
        best = found.fixed
        bits = best.coefficient_bits - 1
        if budget.left < -_OVERDRAFT:
            break
    return replace(best, proven_best=proven or best.coefficient_bits <= 2)


def _glance(rung: Rung, bits: int | None, fraction_bits: int | None) -> FixedFilter | None:
    """By rounding, or by a search that takes milliseconds."""
    progress.detail(f"trying order {rung.design.order}")
    if fixed := rung.rounder.meeting_spec(bits or MAX_COEFFICIENT_BITS, fraction_bits):
        return fixed
    return next(filter(None, (search.attempt(bits, fraction_bits).fixed for search in rung.searches)), None)


def surely_found(ladder: Ladder, bits: int | None, fraction_bits: int | None) -> FixedFilter | None:
    """By the steps that `lowest_order` takes whatever its budget."""
    glances = (_glance(rung, bits, fraction_bits) for rung in islice(_rungs(ladder), _LEAST_TRIES))
    return next(filter(None, glances), None)


def lowest_order(ladder: Ladder, bits: int | None, fraction_bits: int | None, budget: Budget) -> Attempt:
    """Climbs by glances until an order serves, and then works its way back down."""

    def with_effort(rung: Rung | None, share: float) -> Attempt:
        if rung is None:
            return Attempt(none_exists=True)
        progress.detail(f"searching at order {rung.design.order}")
        if fixed := _glance(rung, bits, fraction_bits):
            return Attempt(fixed)
        return (
            rung.searches[-1].attempt(bits, fraction_bits, budget.share(share))
            if rung.searches
            else Attempt()
        )

    best, likeliest = _climb(ladder, bits, fraction_bits)
    if best is None:
        only_order = ladder.orders_between(0, ladder.first.order + 2) == [ladder.first.order]
        found = with_effort(likeliest, 1.0 if only_order else 0.6)
        if not found.fixed:
            return Attempt(none_exists=found.none_exists and only_order)
        best = found.fixed
    failed: dict[int, bool] = {}  # and whether that is proven
    while untried := [order for order in ladder.just_below(best.design.order) if order not in failed]:
        if not budget:
            break
        found = with_effort(ladder.rung(untried[0]), 0.6 if len(untried) > 1 else 1.0)
        if found.fixed:
            best = found.fixed
        else:
            failed[untried[0]] = found.none_exists
    order_is_free = len(ladder.orders_between(0, ladder.first.order + 2)) > 1
    proven = order_is_free and ladder.first.minimum_proven
    return Attempt(
        replace(best, proven_best=proven and all(map(failed.get, ladder.just_below(best.design.order))))
    )


def _climb(ladder: Ladder, bits: int | None, fraction_bits: int | None) -> tuple[FixedFilter | None, Rung]:
    """A filter at a low order that glances find, or else the rung with the most room."""
    likeliest, most_room, stalled, missed = ladder.bottom, -math.inf, 0, ladder.first.order - 1
    for tries, rung in enumerate(_rungs(ladder), 1):
        if fixed := _glance(rung, bits, fraction_bits):
            while len(between := ladder.orders_between(missed + 1, fixed.design.order - 1)) > 2:
                middle = between[len(between) // 2]
                lower = ladder.rung(middle) or ladder.rung(middle + 1)
                found = lower and _glance(lower, bits, fraction_bits)
                fixed, missed = (
                    (found, missed) if found and found.design.order < fixed.design.order else (fixed, middle)
                )
            return fixed, rung
        missed, stalled = rung.design.order, stalled + 1
        if (room := _room(rung, bits, fraction_bits)) > most_room:
            likeliest, most_room, stalled = rung, room, 0
        if tries >= _LEAST_TRIES and stalled >= 2:
            break
    return None, likeliest


def _room(rung: Rung, bits: int | None, fraction_bits: int | None) -> float:
    if rung.searches:
        return rung.searches[-1].log_count(bits, fraction_bits)
    return -len(rung.design.taps) * math.log(
        rung.rounder.least_error(bits or MAX_COEFFICIENT_BITS, fraction_bits)
    )


def _rungs(ladder: Ladder) -> Iterator[Rung]:
    """The next orders, and then ever higher ones."""
    order = lowest = ladder.first.order
    yield ladder.bottom
    for least, share in _CLIMB:
        order = max(order + 1, lowest + least + round(share * lowest))
        # Of two parities, one may be far worse.
        if rung := ladder.rung(order) or ladder.rung(order + 1):
            order = rung.design.order
            yield rung
