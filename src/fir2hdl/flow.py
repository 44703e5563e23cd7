"""The steps in order. Late steps import their libraries as they run, so early ones answer at once."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING

from fir2hdl import progress
from fir2hdl.errors import HardwareError
from fir2hdl.kinds import task_for
from fir2hdl.report import sections

if TYPE_CHECKING:
    from fir2hdl.fixed.result import FixedFilter
    from fir2hdl.report.folder import OutputFolder
    from fir2hdl.spec.load import Spec
    from fir2hdl.target.boards import Board
    from fir2hdl.tools import Workspace


class Depth(IntEnum):
    ESTIMATE = 0
    DESIGN = 1
    EXPORT = 2
    VERIFY = 3
    BUILD = 4


@dataclass
class Outcome:
    report: sections.Report
    files: dict[str, bytes] = field(default_factory=dict)

    def add(self, name: str, section: sections.Report, warnings: tuple[str, ...] = ()) -> None:
        self.report[name] = section
        self.report["warnings"] += warnings


def run(spec: Spec, depth: Depth, out: Path, *, board: str = "ecp5", simulator: str | None = None) -> Outcome:
    """Runs every step down to `depth`. Results reach `out` only if all of them succeed."""
    if depth is Depth.ESTIMATE:
        return Outcome(sections.opening(spec, task_for(spec)))
    from fir2hdl.design import design_filter
    from fir2hdl.fixed.quantize import quantize
    from fir2hdl.report.folder import OutputFolder
    from fir2hdl.target.boards import find_board
    from fir2hdl.tools import workspace

    target = find_board(board) if depth is Depth.BUILD else None
    folder = OutputFolder(out)
    folder.retire(["report.json", "results.xml", f"{spec.name}.v", f"{spec.name}.bit"])
    outcome = Outcome(sections.opening(spec, task_for(spec)))

    progress.step("Designing")
    design = design_filter(spec)
    progress.step("Quantizing")
    fixed = quantize(design)
    outcome.add("design", sections.design_section(fixed.design), fixed.design.warnings)
    outcome.add("fixed", sections.fixed_section(fixed), fixed.warnings)
    outcome.add("noise", sections.noise_section(fixed))

    if depth >= Depth.EXPORT:
        with workspace(folder.logs, spec.name) as space:
            verilog = _export(fixed, space, outcome)
            if depth >= Depth.VERIFY:
                _verify(fixed, verilog, simulator, space, outcome, folder)
            if target:
                _build(fixed, verilog, target, space, outcome)

    outcome.report["warnings"] += folder.protect([*outcome.files, "report.json"])
    outcome.files["report.json"] = sections.to_json(outcome.report).encode()
    folder.publish(outcome.files)
    return outcome


def _export(fixed: FixedFilter, space: Workspace, outcome: Outcome) -> str:
    from fir2hdl.gateware.axis import AxisCore
    from fir2hdl.target.verilog import header, to_verilog

    progress.step("Writing Verilog")
    spec = fixed.design.spec
    core = AxisCore(fixed, spec.core.architecture)
    verilog = header(fixed, core.datapath.latency) + to_verilog(core, spec.name, space)
    outcome.add("core", sections.core_section(fixed, core.datapath))
    outcome.files[f"{spec.name}.v"] = verilog.encode()
    return verilog


def _verify(
    fixed: FixedFilter,
    verilog: str,
    simulator: str | None,
    space: Workspace,
    outcome: Outcome,
    folder: OutputFolder,
) -> None:
    from fir2hdl.verify.simulate import VerificationError, simulate
    from fir2hdl.verify.simulators import find_simulators

    simulators = find_simulators(simulator, len(fixed.taps))
    try:
        simulation = simulate(fixed, verilog, outcome.report["core"]["latency"], simulators, space)
    except VerificationError as error:
        # It records the failure, which is what a CI server wants to show.
        folder.publish({"results.xml": error.results_xml})
        raise
    outcome.add("simulation", sections.simulation_section(simulation), simulation.warnings)
    outcome.files["results.xml"] = simulation.results_xml


def _build(fixed: FixedFilter, verilog: str, board: Board, space: Workspace, outcome: Outcome) -> None:
    from fir2hdl.gateware.axis import AxisCore
    from fir2hdl.gateware.selftest import SelfTest
    from fir2hdl.target.ecp5 import build_bitstream
    from fir2hdl.verify.selftest import selftest_verdict

    spec = fixed.design.spec
    build = build_bitstream(fixed, verilog, board, space)
    progress.step("Simulating the self-test")
    if selftest_verdict(SelfTest(fixed, AxisCore(fixed, spec.core.architecture))) != (True, False):
        raise HardwareError("the board's self-test does not pass in simulation; this is a fault in fir2hdl")
    outcome.add("board", sections.board_section(build, spec.clock), build.warnings)
    outcome.files[f"{spec.name}.bit"] = build.bitstream.read_bytes()
