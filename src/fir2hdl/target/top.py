"""The design that goes into the bitstream: a PLL, and the self-test around the exported Verilog."""

from typing import Any

from amaranth import ClockDomain, ClockSignal, Elaboratable, Instance, Module, ResetSignal, Signal
from amaranth.lib import cdc, io, wiring

from fir2hdl.fixed.model import IntegerFilter
from fir2hdl.gateware.axis import axis_signature
from fir2hdl.gateware.datapath import Datapath
from fir2hdl.gateware.plan import Plan
from fir2hdl.gateware.selftest import SelfTest
from fir2hdl.target.boards import Board
from fir2hdl.target.pll import Pll


class ExportedCore(wiring.Component):  # type: ignore[misc]
    """Stands for the Verilog module, so that what is built is the text that was verified."""

    def __init__(self, name: str, model: IntegerFilter, plan: Plan) -> None:
        super().__init__(axis_signature(model, plan))
        self._name = name

    def elaborate(self, platform: object) -> Instance:
        ports = (
            ("i" if member.flow == wiring.In else "o", port, getattr(self, port))
            for port, member in self.signature.members.items()
        )
        return Instance(self._name, *ports, i_clk=ClockSignal(), i_rst=ResetSignal())


class BoardTop(Elaboratable):  # type: ignore[misc]
    """The self-test starts when the PLL locks, and lights one of two LEDs."""

    def __init__(self, name: str, model: IntegerFilter, core: Datapath, board: Board, pll: Pll) -> None:
        self._test = SelfTest(model, core, ExportedCore(name, model, core.plan))
        self._board, self._pll = board, pll

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.domains.sync = domain = ClockDomain()
        m.submodules.oscillator = oscillator = io.Buffer("i", platform.request(platform.default_clk, dir="-"))
        locked = Signal()
        m.submodules.pll = self._pll.instance(oscillator.i, domain.clk, locked)
        m.submodules.reset = cdc.FFSynchronizer(~locked, domain.rst, init=1, stages=3)
        m.submodules.test = self._test
        for index, lit in (
            (self._board.pass_led, self._test.passed),
            (self._board.fail_led, self._test.failed),
        ):
            m.submodules[f"led_{index}"] = led = io.Buffer("o", platform.request("led", index, dir="-"))
            m.d.comb += led.o.eq(lit)
        return m
