"""Collects the logic of one core in one module, and counts its arithmetic."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib.memory import Memory

from fir2hdl.gateware.term import Term, low_bits


@dataclass(frozen=True)
class Gate:
    """Controls the registers that hold the history: they move on with each sample, and reset clears them."""

    enable: Value
    clear: Value


class Pipeline:
    """Only control flags and the history need a reset; every other register runs freely.

    Choices are `Mux` and never `If`, whose Verilog stays X in SystemVerilog simulators (Amaranth issue 1629).
    """

    def __init__(self, valid: Value) -> None:
        self.adders = 0
        self.multipliers = 0
        self.sync: list[Any] = []
        self.comb: list[Any] = []
        self.cells: dict[str, Any] = {}  # memories and instances
        self._valid = {0: valid}
        self._prefix = ""

    def add_to(self, m: Module) -> None:
        m.d.sync += self.sync
        m.d.comb += self.comb
        for name, cell in self.cells.items():
            m.submodules[name] = cell

    @contextmanager
    def naming(self, prefix: str) -> Iterator[None]:
        outer, self._prefix = self._prefix, self._prefix + prefix
        yield
        self._prefix = outer

    def name(self, name: str) -> str:
        return self._prefix + name

    def valid(self, stage: int) -> Value:
        """High when a beat has passed this many registers."""
        if stage not in self._valid:
            self._valid[stage] = Signal(name=f"valid_{stage}")
            self.sync.append(self._valid[stage].eq(self.valid(stage - 1)))
        return self._valid[stage]

    def set_valid(self, stage: int, valid: Value) -> None:
        """For a stage that something else keeps time for."""
        self._valid[stage] = valid

    @cached_property
    def after_reset(self) -> Signal:
        # One clock after reset is early enough, and keeps the reset port's load small.
        clear = Signal(init=1, name="clear")
        self.sync.append(clear.eq(0))
        return clear

    def gate(self, enable: Value) -> Gate:
        """For history that is enabled at stage 1 or later."""
        return Gate(enable, self.after_reset)

    def state(self, shape: Any, name: str, init: int = 0, *, resets: bool = True) -> Signal:
        """A register whose next value is yet to be added to `sync`."""
        return Signal(shape, name=self.name(name), init=init, reset_less=not resets)

    def flag(self, value: Any, name: str) -> Signal:
        """A one-bit register that reset clears."""
        flag = self.state(1, name)
        self.sync.append(flag.eq(value))
        return flag

    def hold(self, value: Any, name: str, enable: Any = None, init: int = 0) -> Signal:
        """A plain register of the value's own shape."""
        register = self.state(value.shape(), name, init, resets=False)
        self.sync.append(register.eq(value if enable is None else Mux(enable, value, register)))
        return register

    def register(self, term: Term, name: str, gate: Gate | None = None) -> Term:
        register = self.state(signed(term.width), name, resets=False)
        following = low_bits(term.value, len(register))
        if gate:
            following = Mux(gate.clear, 0, Mux(gate.enable, following, register.as_unsigned()))
        self.sync.append(register.eq(following))
        return replace(term, value=register)

    def delayed(self, term: Term, name: str, clocks: int) -> Term:
        for clock in range(clocks):
            term = self.register(term, f"{name}_d{clock + 1}")
        return term

    def memory(self, shape: Any, depth: int, name: str, init: Sequence[int] = ()) -> Memory:
        self.cells[self.name(name)] = memory = Memory(shape=shape, depth=depth, init=init)
        return memory

    def write(self, memory: Memory, address: Any, word: Any, enable: Any) -> None:
        port = memory.write_port()
        self.comb += [port.addr.eq(address), port.data.eq(word), port.en.eq(enable)]

    def read(self, memory: Memory, address: Any, enable: Any = 1) -> Any:
        """The word comes a clock later."""
        port = memory.read_port()
        self.comb += [port.addr.eq(address), port.en.eq(enable)]
        return port.data

    def add(self, first: Term, second: Term) -> Term:
        self.adders += 1
        return first.plus(second)

    def without_sign(self, term: Term) -> Term:
        """Carries out a negation that no subtraction has absorbed."""
        self.adders += 1
        return Term(-term.value, -term.high, -term.low, term.shift)
