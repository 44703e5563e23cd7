"""Each fault that verification exists to catch is planted, and must give its exit code."""

import os
import re
from dataclasses import replace

import pytest
from support import NRZ, run_cli, visible_files, write_spec

from fir2hdl import flow
from fir2hdl.fixed import quantize as quantizer
from fir2hdl.gateware import axis
from fir2hdl.target import verilog


@pytest.fixture
def fails(tmp_path):
    def run(message, *options):
        result = run_cli("verify", write_spec(tmp_path, NRZ), tmp_path / "out", *options)
        assert result.exit_code == 4
        assert re.search(message, result.stderr)
        assert visible_files(tmp_path / "out") == {"results.xml"}
        assert "<failure" in (tmp_path / "out" / "results.xml").read_text()

    return run


def alter_hardware(monkeypatch, change):
    real = axis.AxisCore
    monkeypatch.setattr(axis, "AxisCore", lambda fixed, architecture: real(change(fixed), architecture))


def alter_verilog(monkeypatch, pattern, replacement):
    real = verilog.to_verilog

    def altered(*arguments):
        text, count = re.subn(pattern, replacement, real(*arguments))
        assert count
        return text

    monkeypatch.setattr(verilog, "to_verilog", altered)


def test_a_wrong_tap(fails, monkeypatch, simulator):
    alter_hardware(monkeypatch, lambda fixed: replace(fixed, taps=(fixed.taps[0] + 1, *fixed.taps[1:])))
    fails(
        r"mismatches with the model; the first is in impulse, clock \d+: wanted 0x", "--simulator", simulator
    )


def test_wrong_ties(fails, monkeypatch):
    alter_hardware(monkeypatch, lambda fixed: replace(fixed, rounding=type(fixed.rounding).HALF_UP))
    fails("mismatches")


@pytest.mark.parametrize("error", [-1, 1])
def test_a_wrong_latency(fails, monkeypatch, error):
    real = flow.sections.core_section
    monkeypatch.setattr(
        flow.sections, "core_section", lambda *core: real(*core) | {"latency": core[1].latency + error}
    )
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
        return replace(real(design), taps=taps, fraction_bits=7, shift=7, gain=1.0)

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
