"""Multiplies one input by many constants, with shifts and shared adders at the least depth."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

# Only the first nodes are tried as a new adder's other operand, which keeps long filters quick.
_OPERANDS_TRIED = 48


@dataclass(frozen=True)
class Adder:
    """left + right, where each is ± a power of two times another node's odd constant."""

    left: int
    right: int
    depth: int


def odd_part(constant: int) -> tuple[int, int]:
    """(odd, shift), with |constant| = odd·2^shift."""
    shift = (constant & -constant).bit_length() - 1
    return abs(constant) >> shift, shift


def signed_digits(constant: int) -> list[int]:
    """The fewest signed powers of two that sum to the constant, lowest first."""
    digits = []
    while constant:
        lowest = constant & -constant
        digits.append(-lowest if constant & (lowest << 1) else lowest)
        constant -= digits[-1]
    return digits


def _digit_count(constant: int) -> int:
    return (abs(constant) ^ 3 * abs(constant)).bit_count()


def _least_depth(constant: int) -> int:
    return (_digit_count(constant) - 1).bit_length()


class AdderGraph:
    """`adders` has a node for the odd part of each nonzero constant, apart from 1, which is the input."""

    def __init__(self, constants: Iterable[int]) -> None:
        targets = {odd_part(constant)[0] for constant in constants if constant}
        self.adders: dict[int, Adder] = {}
        self.depth = max(map(_least_depth, targets))
        for target in sorted(targets, key=lambda odd: (_digit_count(odd), odd)):
            self._build(target, self.depth)

    def depth_of(self, constant: int) -> int:
        """How many adders lie between the input and this multiple of it; past `depth` if it has no node."""
        odd = odd_part(constant)[0]
        if odd == 1:
            return 0
        return self.adders[odd].depth if odd in self.adders else self.depth + 1

    def _build(self, odd: int, limit: int) -> None:
        if self.depth_of(odd) <= limit:
            return

        def cost(pair: tuple[int, int]) -> tuple[int, int]:
            missing = {odd_part(part)[0] for part in pair if self.depth_of(part) >= limit}
            depths = (
                self.depth_of(part) if self.depth_of(part) < limit else _least_depth(part) for part in pair
            )
            return sum(_digit_count(part) - 1 for part in missing), max(depths)

        left, right = min(self._splits(odd, limit), key=cost)
        for part in (left, right):
            self._build(odd_part(part)[0], limit - 1)
        self.adders[odd] = Adder(left, right, 1 + max(self.depth_of(left), self.depth_of(right)))

    def _splits(self, odd: int, limit: int) -> Iterator[tuple[int, int]]:
        """Pairs that sum to `odd`, both of which can be had within `limit` − 1 adders' depth."""
        digits = signed_digits(odd)
        low_half = sum(digits[: len(digits) // 2])
        yield odd - low_half, low_half
        shallow = (node for node, adder in self.adders.items() if adder.depth < limit)
        for node in [1, *islice(shallow, _OPERANDS_TRIED)]:
            while node < 2 * odd:
                for known in (node, -node):
                    if known != odd and _least_depth(odd - known) < limit:
                        yield known, odd - known
                node <<= 1
