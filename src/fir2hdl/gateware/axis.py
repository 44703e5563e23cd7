"""The FIR core with the AXI4-Stream ports of the exported Verilog."""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fir2hdl.fixed.model import IntegerFilter
from fir2hdl.gateware.datapath import Datapath
from fir2hdl.spec.choices import Architecture


def slot_bits(sample_bits: int) -> int:
    return -(-sample_bits // 8) * 8


def axis_signature(model: IntegerFilter) -> wiring.Signature:
    return wiring.Signature(
        {
            "s_axis_tdata": In(slot_bits(model.input_bits)),
            "s_axis_tvalid": In(1),
            "m_axis_tdata": Out(slot_bits(model.output_bits)),
            "m_axis_tvalid": Out(1),
        }
    )


class AxisCore(wiring.Component):  # type: ignore[misc]
    """`FIRCore` with each sample in the low bits of a slot of whole bytes.

    It holds the datapath itself and not a `FIRCore`, so that the Verilog is a single module.
    """

    s_axis_tdata: Signal
    s_axis_tvalid: Signal
    m_axis_tdata: Signal
    m_axis_tvalid: Signal

    def __init__(self, model: IntegerFilter, architecture: Architecture) -> None:
        super().__init__(axis_signature(model))
        self.datapath = Datapath(
            model, architecture, self.s_axis_tvalid, self.s_axis_tdata[: model.input_bits]
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self.datapath.drive(m, self.m_axis_tvalid, self.m_axis_tdata)
        return m
