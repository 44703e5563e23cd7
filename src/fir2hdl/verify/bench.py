"""The cocotb bench: one test a scenario. It runs inside the simulator, in the folder with the scenarios."""

from pathlib import Path
from typing import Any

import cocotb
from cocotb.triggers import Timer

from fir2hdl.verify.scenario import Scenario, Seen, load_scenarios, save_trace


def _look(dut: Any) -> Seen:
    valid = str(dut.m_axis_tvalid.value)
    if valid != "1":
        return None if valid == "0" else f"tvalid = {valid}"
    bits = str(dut.m_axis_tdata.value)
    return f"tdata = {bits}" if bits.strip("01") else int(bits, 2)


@cocotb.test()
@cocotb.parametrize(scenario=[cocotb.Param(scenario, scenario.name) for scenario in load_scenarios(Path())])
async def matches_model(dut: Any, scenario: Scenario) -> None:
    # Inputs change and outputs are read while the clock is low, where simulators cannot disagree.
    half_period, trace = Timer(5, "ns"), []
    for rst, tvalid, tdata in zip(scenario.rst, scenario.tvalid, scenario.tdata, strict=True):
        dut.clk.value, dut.rst.value = 0, rst
        dut.s_axis_tvalid.value, dut.s_axis_tdata.value = tvalid, tdata
        await half_period
        trace.append(_look(dut))
        dut.clk.value = 1
        await half_period
    save_trace(scenario, trace, Path())
    mismatches = scenario.mismatches(trace)
    if mismatches:
        raise AssertionError(f"{len(mismatches)} mismatches; the first is in {mismatches[0]}")
