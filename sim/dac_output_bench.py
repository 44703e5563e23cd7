"""A bench for hdl/dac_output.v, with fir2hdl's model as the reference. test_hdl.py runs it."""

import random
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import FallingEdge

import fir2hdl

MID_SCALE = 0x2000


@cocotb.test()
async def pins_follow_the_model(dut):
    spec = fir2hdl.load_spec(Path(__file__).parents[1] / "examples" / "dac_nrz.toml")
    fixed = fir2hdl.quantize(fir2hdl.design_filter(spec))
    latency = fir2hdl.FIRCore(fixed).latency
    rng = random.Random(1)
    samples = [rng.randrange(-8192, 8192) for _ in range(200)]

    dut.rst.value, dut.sample_valid.value = 1, 0
    Clock(dut.clk, 10, "ns").start()
    for _ in range(2):
        await FallingEdge(dut.clk)
    pins = []
    for sample in [*samples, *[None] * (latency + 3)]:
        dut.rst.value, dut.sample_valid.value, dut.sample.value = 0, int(sample is not None), sample or 0
        await FallingEdge(dut.clk)
        pins.append(int(dut.dac_data.value) - MID_SCALE)

    outputs = fixed.filter(samples)
    assert pins == [0] * latency + outputs + outputs[-1:] * 3
