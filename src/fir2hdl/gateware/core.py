"""The FIR core, for use in Amaranth designs."""

from collections.abc import Iterator
from typing import Any

from amaranth import Const, Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from fir2hdl.fixed.result import FixedFilter
from fir2hdl.gateware.datapath import Datapath, sample_shape


class _Signature(wiring.Signature):  # type: ignore[misc]
    def flatten(self, obj: Any) -> Iterator[Any]:
        # Amaranth's convert() makes a port of each member, and refuses the constant `ready`s.
        return (member for member in super().flatten(obj) if not isinstance(member[2], Const))


class FIRCore(wiring.Component):  # type: ignore[misc]
    """A fully pipelined FIR filter that takes one sample a clock and gives the bits of `fixed.filter`.

    Each input beat gives one output beat, `latency` clocks later. The core cannot stall. One clock of reset
    in the `sync` domain drops the beats in flight and makes the history zero.

    Parameters
    ----------
    fixed
        The result of `quantize`. Its spec's `[core]` table chooses the architecture.

    Members
    -------
    i : In(stream.Signature(input_bits, always_ready=True))
    o : Out(stream.Signature(output_bits, always_ready=True))
        A payload is signed for two's complement and unsigned for offset binary.
    """

    i: Any
    o: Any

    def __init__(self, fixed: FixedFilter) -> None:
        samples_in = stream.Signature(sample_shape(fixed.input_bits, fixed.input_format), always_ready=True)
        samples_out = stream.Signature(
            sample_shape(fixed.output_bits, fixed.output_format), always_ready=True
        )
        super().__init__(_Signature({"i": In(samples_in), "o": Out(samples_out)}))
        self._datapath = Datapath(fixed, fixed.design.spec.core.architecture, self.i.valid, self.i.payload)

    @property
    def latency(self) -> int:
        """Clocks from an input beat to its output beat."""
        return self._datapath.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self._datapath.drive(m, self.o.valid, self.o.payload)
        return m
