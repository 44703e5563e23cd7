"""Each fault that verification exists to catch is planted, and must give its exit code."""

import os
import re
from dataclasses import replace

import pytest
from support import NRZ, run_cli, visible_files, write_spec

from fir2hdl import hardware
from fir2hdl.fixed import quantize as quantizer


@pytest.fixture
def fails(tmp_path):
    def run(message, *options, core=None):
        result = run_cli("verify", write_spec(tmp_path, NRZ, core), tmp_path / "out", *options)
        assert result.exit_code == 4
        assert re.search(message, result.stderr)
        assert visible_files(tmp_path / "out") == {"results.xml"}
        assert "<failure" in (tmp_path / "out" / "results.xml").read_text()

    return run


def alter_hardware(monkeypatch, change):
    real = hardware.AxisCore
    monkeypatch.setattr(hardware, "AxisCore", lambda fixed, plan: real(change(fixed), plan))


def alter_verilog(monkeypatch, pattern, replacement):
    real = hardware.to_verilog

    def altered(*arguments):
        text, count = re.subn(pattern, replacement, real(*arguments))
        assert count
        return text

    monkeypatch.setattr(hardware, "to_verilog", altered)


def test_a_wrong_tap(fails, monkeypatch, simulator):
    alter_hardware(monkeypatch, lambda fixed: replace(fixed, taps=(fixed.taps[0] + 1, *fixed.taps[1:])))
    fails(
        r"mismatches with the model; the first is in impulse, sample 0 \(clock \d+\): "
        r"wanted -?\d+, got -?\d+",
        "--simulator",
        simulator,
    )


def test_wrong_ties(fails, monkeypatch):
    alter_hardware(monkeypatch, lambda fixed: replace(fixed, rounding=type(fixed.rounding).HALF_UP))
    fails("mismatches")


@pytest.mark.parametrize("error", [-1, 1])
def test_a_wrong_latency(fails, monkeypatch, error):
    def misjudged(*arguments):
        core = real(*arguments)
        core.datapath.latency += error
        return core

    real = hardware.AxisCore
    monkeypatch.setattr(hardware, "AxisCore", misjudged)
    fails("no beat")


def test_a_reset_that_keeps_the_history(fails, monkeypatch):
    alter_verilog(monkeypatch, r"= clear \?", "= 1'b0 ?")
    fails("mismatches")


def test_a_history_that_moves_in_gaps(fails, monkeypatch):
    alter_verilog(monkeypatch, r"= valid_\d \?", "= 1'b1 ?")
    fails("mismatches")


@pytest.mark.parametrize("simulator", ["icarus"], indirect=True)  # Verilator has no X
def test_an_unknown_output(fails, monkeypatch, simulator):
    alter_verilog(monkeypatch, r"sample <= s_axis_tdata", "sample <= 16'hx")
    fails("got tdata = .*X", "--simulator", simulator)


SERIAL, READY = {"clocks_per_sample": 12, "channels": 2, "reload": True}, {"backpressure": True}


@pytest.mark.parametrize(
    ("core", "pattern", "replacement", "message"),
    [
        (READY, r"= m_axis_tready \|", "= 1'b1 |", "a stalled beat changed"),
        (READY, r"assign s_axis_tready = [^;]*", "assign s_axis_tready = 1'b1", "in stalls"),
        (READY, r"assign s_axis_tready = [^;]*", "assign s_axis_tready = 1'b0", "never became ready"),
        (READY, r"(assign s_axis_tready = [^;]*)", r"\1 & ~valid_1", "wanted s_axis_tready"),
        (SERIAL, r"= first_beat \?", "= 1'b0 ?", "mismatches"),
        (SERIAL, r"assign s_axis_taps_tready = [^;]*", "assign s_axis_taps_tready = 1'b1", "in reload"),
        ({"reload": True}, r"= tap_switch \?", "= 1'b1 ?", "mismatches"),
        (
            {"reload": True},
            r"tap_switch <= [^;]*",
            "tap_switch <= s_axis_taps_tvalid & s_axis_taps_tlast",
            "in reload",
        ),
        (
            {"lanes": 2, "channels": 2},
            r"lane_1_channel_0_sample <= [^;]*",
            "lane_1_channel_0_sample <= s_axis_tdata[61:48]",
            "mismatches",
        ),
    ],
)
def test_faults_in_the_options(fails, monkeypatch, core, pattern, replacement, message):
    alter_verilog(monkeypatch, pattern, replacement)
    fails(message, core=core)


def test_a_run_that_compares_nothing(fails, monkeypatch):
    monkeypatch.setenv("COCOTB_TEST_FILTER", "no_such_test")
    fails("compared no samples")


def test_a_run_that_leaves_scenarios_out(fails, monkeypatch):
    monkeypatch.setenv("COCOTB_TEST_FILTER", "impulse")
    fails("the simulator ran 0 of")


def test_a_model_that_agrees_with_the_core_but_not_with_the_design(fails, monkeypatch):
    real = quantizer.quantize
    monkeypatch.setattr(
        quantizer, "quantize", lambda design: replace(real(design), gain=real(design).gain * 1.01)
    )
    fails("from the floating-point design")


def test_taps_that_are_well_rounded_but_miss_the_spec(fails, monkeypatch):
    def coarse(design):
        taps = tuple(round(tap * 128) for tap in design.taps)
        return replace(real(design), taps=taps, fraction_bits=7, shift=7, gain=1.0, tap_distance=0.5)

    real = quantizer.quantize
    monkeypatch.setattr(quantizer, "quantize", coarse)
    fails("the measured response has")


def test_no_simulator(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    result = run_cli("verify", write_spec(tmp_path, NRZ), tmp_path / "out")
    assert result.exit_code == 5
    assert "apt install iverilog" in result.stderr
    assert not visible_files(tmp_path / "out")


def test_a_broken_simulator_gives_way_to_the_next(tmp_path, monkeypatch):
    for name in ("iverilog", "vvp"):
        (tmp_path / name).write_text('#!/bin/sh\necho "Icarus Verilog version 11.0"\nexit 1\n')
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    spec = write_spec(tmp_path, NRZ)
    assert run_cli("verify", spec, tmp_path / "out", "--simulator", "icarus").exit_code == 5
    result = run_cli("verify", spec, tmp_path / "out")
    assert result.exit_code == 0
    assert "bit-true in verilator" in result.stdout
    assert "icarus 11.0 is installed but broke" in result.stdout
