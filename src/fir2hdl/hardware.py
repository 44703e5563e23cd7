"""The steps from integer taps on: Verilog, simulation and the bitstream."""

from dataclasses import dataclass, replace

from fir2hdl import progress
from fir2hdl.errors import HardwareError
from fir2hdl.fixed.result import FixedFilter
from fir2hdl.gateware.axis import AxisCore
from fir2hdl.gateware.choice import DEFAULT_PART, Choice, Part, choose_core
from fir2hdl.gateware.datapath import Datapath
from fir2hdl.gateware.plan import Plan
from fir2hdl.gateware.selftest import SelfTest
from fir2hdl.report import sections
from fir2hdl.report.folder import OutputFolder
from fir2hdl.report.outcome import Outcome
from fir2hdl.target.boards import Board
from fir2hdl.target.ecp5 import build_bitstream
from fir2hdl.target.verilog import header, to_verilog
from fir2hdl.tools import Workspace, workspace
from fir2hdl.verify.ecp5_block import BLOCK_MODEL
from fir2hdl.verify.selftest import selftest_verdict
from fir2hdl.verify.simulate import Simulation, VerificationError, simulate
from fir2hdl.verify.simulators import find_simulators


def make_hardware(
    fixed: FixedFilter,
    outcome: Outcome,
    folder: OutputFolder,
    *,
    verify: bool,
    simulator: str | None,
    board: Board | None,
) -> None:
    name = fixed.design.spec.name
    part = Part(board.new_platform().device, board.logic_cells, board.dsp_blocks) if board else DEFAULT_PART
    choice = choose_core(fixed, part)
    with workspace(folder.logs, name) as space:
        steps = _Steps(fixed, folder, space, simulator)
        core, verilog = steps.export(choice.plan)
        outcome.add("core", sections.core_section(fixed, core, choice.reason), choice.warnings)
        outcome.files[f"{name}.v"] = verilog.encode()
        if verify:
            simulation = steps.verify(core, verilog)
            outcome.add("simulation", sections.simulation_section(simulation), simulation.warnings)
            outcome.files["results.xml"] = simulation.results_xml
        if board:
            steps.build(choice, core, verilog, board, outcome)


@dataclass(frozen=True)
class _Steps:
    fixed: FixedFilter
    folder: OutputFolder
    space: Workspace
    simulator: str | None

    def export(self, plan: Plan) -> tuple[Datapath, str]:
        progress.step("Writing Verilog" + " with the ECP5's DSP blocks" * plan.ecp5_blocks)
        core = AxisCore(self.fixed, plan)
        return core.datapath, header(self.fixed, core.datapath) + to_verilog(
            core, self.fixed.design.spec.name, self.space
        )

    def verify(self, core: Datapath, verilog: str) -> Simulation:
        # A serial core has many clocks a sample, so the faster simulator pays sooner.
        size = len(self.fixed.taps) * core.plan.channels
        simulators = find_simulators(self.simulator, size * (2 if core.interval > 1 else 1))
        try:
            return simulate(
                self.fixed, verilog + BLOCK_MODEL * core.plan.ecp5_blocks, core, simulators, self.space
            )
        except VerificationError as error:
            # It records the failure, which is what a CI server wants to show.
            self.folder.publish({"results.xml": error.results_xml})
            raise

    def build(self, choice: Choice, core: Datapath, verilog: str, board: Board, outcome: Outcome) -> None:
        name, variant = self.fixed.design.spec.name, None
        if core.multipliers:
            # Yosys leaves inferred multipliers unregistered, so another text is built, and is verified first.
            core, verilog = self.export(replace(choice.plan, ecp5_blocks=True))
            variant = self.verify(core, verilog)
            outcome.files[f"{name}_ecp5.v"] = verilog.encode()
        build = build_bitstream(self.fixed, verilog, core, choice.clock, board, self.space)
        progress.step("Simulating the self-test")
        portable = AxisCore(self.fixed, choice.plan)
        if selftest_verdict(SelfTest(self.fixed, core, portable)) != (True, False):
            raise HardwareError(
                "the board's self-test does not pass in simulation; this is a fault in fir2hdl"
            )
        outcome.add("board", sections.board_section(build, variant), build.warnings)
        outcome.files[f"{name}.bit"] = build.bitstream.read_bytes()
