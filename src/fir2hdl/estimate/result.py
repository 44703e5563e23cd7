"""What an estimate says, and the ranges in which a formula holds."""

from collections.abc import Mapping
from dataclasses import dataclass

from fir2hdl.spec.choices import MAX_ORDER, FilterType


@dataclass(frozen=True)
class Estimate:
    """A closed-form guess at the order. `published` is the paper's formula unrounded, if there is one."""

    order: int
    published: float | None
    multipliers: int
    warnings: tuple[str, ...] = ()


def estimate_of(
    filter_type: FilterType, order: float, published: float | None, doubts: list[str]
) -> Estimate:
    """Rounds to an order that the type can have, and turns the doubts into warnings."""
    whole = filter_type.nearest_order(order)
    warnings = [f"{'; '.join(doubts)}, so the estimate is rough (the design is not)"] if doubts else []
    if whole > MAX_ORDER:
        warnings.append(f"the estimate is above the largest order that fir2hdl designs, {MAX_ORDER}")
    return Estimate(whole, published, filter_type.free_taps(whole), tuple(warnings))


@dataclass(frozen=True)
class Range:
    quantity: str
    low: float
    high: float

    def clamp(self, value: float) -> float:
        return min(max(value, self.low), self.high)


def outside_ranges(values: Mapping[Range, float]) -> list[str]:
    return [
        f"{span.quantity} is {value:.4g}, outside the published range of {span.low:g} to {span.high:g}"
        for span, value in values.items()
        if abs(span.clamp(value) - value) > 1e-9 * value
    ]
