"""Drives a core with cocotbext-axi, which shares no code with the product's bench. test_axi.py runs it."""

import itertools
import json
import logging
import random
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiStreamBus, AxiStreamSink, AxiStreamSource

CASE = json.loads(Path("case.json").read_text())


def pauses(kind, seed):
    rng = random.Random(seed)
    patterns = {"none": [0], "random": [rng.random() < 0.4 for _ in range(251)], "long": [0] * 23 + [1] * 67}
    return itertools.cycle(patterns[kind])


@cocotb.test(timeout_time=1, timeout_unit="ms")
@cocotb.parametrize(gaps=["none", "random", "long"], stalls=["none", "random", "long"])
async def every_beat_and_no_other(dut, gaps, stalls):
    dut.rst.value = 1
    Clock(dut.clk, 10, "ns").start()
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.clk, dut.rst)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.clk, dut.rst)
    for side, kind in ((source, gaps), (sink, stalls)):
        side.log.setLevel(logging.WARNING)
        side.set_pause_generator(pauses(kind, len(side.log.name) + (side is sink)))
    await ClockCycles(dut.clk, 3)
    dut.rst.value = 0

    await source.send(bytes.fromhex(CASE["input"]))
    wanted, frames = bytes.fromhex(CASE["output"]), []
    while sum(map(len, frames)) < len(wanted):
        frames.append(await sink.recv())
    await ClockCycles(dut.clk, 300)
    assert b"".join(bytes(frame.tdata) for frame in frames) == wanted
    assert sink.empty()
    if gaps == stalls == "none":
        spacings = {
            later.sim_time_end - earlier.sim_time_end for earlier, later in itertools.pairwise(frames)
        }
        assert spacings == {10_000 * CASE["interval"]}
