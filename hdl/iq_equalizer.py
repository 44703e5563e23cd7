"""A DAC equalizer for I and Q, as a component of an Amaranth design."""

from amaranth import Module, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

import fir2hdl

IQ = data.StructLayout({"i": signed(12), "q": signed(12)})
SPEC = {
    "filter": {"kind": "dac", "pulse": "nrz", "bandwidth": 0.8, "ripple": "0.05 dB"},
    "fixed": {"input_bits": 12},
    "core": {"channels": 2, "backpressure": True},
}


class IQEqualizer(wiring.Component):
    i: In(stream.Signature(IQ))
    o: Out(stream.Signature(IQ))

    def __init__(self):
        super().__init__()
        self.fixed = fir2hdl.quantize(fir2hdl.design_filter(fir2hdl.load_spec(SPEC)))

    def elaborate(self, platform):
        m = Module()
        m.submodules.core = core = fir2hdl.FIRCore(self.fixed)
        # I is channel 0, in the low bits of both layouts.
        for source, sink in ((self.i, core.i), (core.o, self.o)):
            m.d.comb += [
                sink.payload.as_value().eq(source.payload.as_value()),
                sink.valid.eq(source.valid),
                source.ready.eq(sink.ready),
            ]
        return m
