"""Registers and arithmetic whose widths follow from the exact range of each value."""

from dataclasses import dataclass, replace
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed

from fir2hdl.fixed.digits import odd_part
from fir2hdl.fixed.model import signed_width


@dataclass(frozen=True)
class Term:
    """The number sign·value·2^shift, where low ≤ value ≤ high. Signs and shifts cost no logic."""

    value: Any  # a signed Amaranth value
    low: int
    high: int
    shift: int = 0
    sign: int = 1

    def scaled(self, constant: int) -> "Term":
        """With the constant's sign and its factors of two; its odd part must be in the value already."""
        sign = self.sign if constant > 0 else -self.sign
        return replace(self, shift=self.shift + odd_part(constant)[1], sign=sign)

    def times(self, constant: int) -> "Term":
        odd = odd_part(constant)[0]
        value = self.value if odd == 1 else self.value * odd
        return replace(self, value=value, low=self.low * odd, high=self.high * odd).scaled(constant)

    def plus(self, other: "Term") -> "Term":
        """The sum, by one adder. Its range is exact if the two terms depend on different samples."""
        first, second = sorted((self, other), key=lambda term: -term.sign)
        subtract = first.sign != second.sign
        shift = min(first.shift, second.shift)
        first_gap, second_gap = first.shift - shift, second.shift - shift
        low, high = (-second.high, -second.low) if subtract else (second.low, second.high)
        low, high = (
            (first.low << first_gap) + (low << second_gap),
            (first.high << first_gap) + (high << second_gap),
        )

        # Bits below the other operand's pass by the adder, unless they have to be negated.
        a, b = first.value, second.value
        if subtract and first_gap:
            value = a.shift_left(first_gap) - b
        else:
            lower, upper, gap = (b, a, first_gap) if first_gap else (a, b, second_gap)
            above = lower.shift_right(gap) - upper if subtract else lower.shift_right(gap) + upper
            value = Cat(low_bits(lower, gap), above).as_signed() if gap else above
        return Term(value, low, high, shift, first.sign)


def low_bits(value: Any, count: int) -> Any:
    """The lowest bits of a signed value, with its sign repeated if it has too few."""
    return value[:count] if count <= len(value) else Cat(value, value[-1].replicate(count - len(value)))


@dataclass(frozen=True)
class Gate:
    """Controls the registers that hold the history: they move on with each sample, and reset clears them."""

    enable: Value
    clear: Value


class Pipeline:
    """Collects the registers of one datapath, and counts its arithmetic.

    Only `valid` and the history need a reset; every other register runs freely. Choices are `Mux` and never
    `If`, whose Verilog stays X in SystemVerilog simulators (Amaranth issue 1629).
    """

    def __init__(self, valid: Value) -> None:
        self.adders = 0
        self.multipliers = 0
        self._statements: list[Any] = []
        self._valid = [valid]
        self._clear: Signal | None = None

    def add_to(self, m: Module) -> None:
        m.d.sync += self._statements

    def valid(self, stage: int) -> Value:
        """High when a sample has passed this many registers."""
        while len(self._valid) <= stage:
            flag = Signal(name=f"valid_{len(self._valid)}")
            self._statements.append(flag.eq(self._valid[-1]))
            self._valid.append(flag)
        return self._valid[stage]

    def gate(self, stage: int) -> Gate:
        """For history that takes its samples from `stage`, which is at least 1."""
        if self._clear is None:
            # One clock after reset is early enough, and keeps the reset port's load small.
            self._clear = Signal(init=1, name="clear")
            self._statements.append(self._clear.eq(0))
        return Gate(self.valid(stage), self._clear)

    def hold(self, value: Any, name: str) -> Signal:
        """A plain register of the value's own shape."""
        register = Signal(value.shape(), name=name, reset_less=True)
        self._statements.append(register.eq(value))
        return register

    def register(self, term: Term, name: str, gate: Gate | None = None) -> Term:
        register = Signal(signed(signed_width(term.low, term.high)), name=name, reset_less=True)
        following = low_bits(term.value, len(register))
        if gate:
            following = Mux(gate.clear, 0, Mux(gate.enable, following, register.as_unsigned()))
        self._statements.append(register.eq(following))
        return replace(term, value=register)

    def add(self, first: Term, second: Term) -> Term:
        self.adders += 1
        return first.plus(second)

    def multiply(self, term: Term, constant: int) -> Term:
        self.multipliers += odd_part(constant)[0] != 1
        return term.times(constant)

    def without_sign(self, term: Term) -> Term:
        """Carries out a negation that no subtraction has absorbed."""
        self.adders += 1
        return Term(-term.value, -term.high, -term.low, term.shift)
