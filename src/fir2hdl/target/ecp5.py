"""Synthesis, place and route, and the bitstream for an ECP5, with the fit and the timing checked."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fir2hdl import progress
from fir2hdl.errors import HardwareError
from fir2hdl.fixed.result import FixedFilter
from fir2hdl.gateware.datapath import Datapath
from fir2hdl.gateware.plan import Plan
from fir2hdl.spec.choices import Architecture
from fir2hdl.spec.units import format_hertz
from fir2hdl.target.boards import Board
from fir2hdl.target.pll import Pll, nearest_pll
from fir2hdl.target.toolchain import ECPPACK, NEXTPNR_ECP5, YOSYS
from fir2hdl.target.top import BoardTop
from fir2hdl.tools import Workspace

_TOP, _CORE = "board", "core"
_RESOURCES = {"TRELLIS_COMB": "logic cells", "TRELLIS_FF": "flip-flops", "MULT18X18D": "DSP blocks"}
_NO_ROOM = ("Unable to place", "Unable to find legal placement", "no BELs remaining", "Failed to route")


@dataclass(frozen=True)
class CoreSize:
    logic_cells: int
    flip_flops: int
    dsp_blocks: int


@dataclass(frozen=True)
class Build:
    board: Board
    part: str
    bitstream: Path
    size: CoreSize
    fmax: float  # hertz, of the core inside its self-test
    clock: float | None  # that was asked for
    pll: Pll
    warnings: tuple[str, ...]


def build_bitstream(
    fixed: FixedFilter, verilog: str, core: Datapath, clock: float | None, board: Board, space: Workspace
) -> Build:
    spec, platform = fixed.design.spec, board.new_platform()
    part = f"{platform.device}-{platform.speed}{platform.package}"
    pll = nearest_pll(platform.default_clk_frequency, clock or platform.default_clk_frequency)
    # Under a fixed name, the core cannot clash with one of the part's primitives, such as BB.
    platform.add_file("core.v", verilog.replace(f"module {spec.name}(", f"module {_CORE}(", 1))
    plan = platform.build(BoardTop(_CORE, fixed, core, board, pll), name=_TOP, do_build=False)
    plan.extract(space.work)
    yosys, nextpnr, ecppack = (
        command[1:] for command in json.loads(plan.files[f"build_{_TOP}.json"])["commands"]
    )
    nextpnr.remove("--quiet")
    device = nextpnr[nextpnr.index("--package") - 1 : nextpnr.index("--speed") + 2]

    progress.step("Synthesizing the core")
    size = measure_core(device, part, space)
    progress.step(f"Building for the {board.description}")
    YOSYS.run([word for word in yosys if word != "-q"], space, "synthesis", makes=f"{_TOP}.json")
    fmax = place_and_route(nextpnr, part, space)
    if clock:
        _check_timing(fixed, core.plan, fmax, clock, space.log("place"))
    bitstream = ECPPACK.run(ecppack, space, "pack", makes=f"{_TOP}.bit")

    warnings = []
    if clock and abs(pll.frequency / clock - 1) > 1e-6:
        warnings.append(
            f"the board's PLL cannot make {format_hertz(clock)}, so the self-test runs at "
            f"{format_hertz(pll.frequency)}"
        )
    return Build(board, part, bitstream, size, fmax, clock, pll, tuple(warnings))


def measure_core(device: Sequence[str], part: str, space: Workspace) -> CoreSize:
    """The size of module `core` in core.v alone. `device` is nextpnr's options for the part."""
    script = f"read_verilog core.v; synth_ecp5 -top {_CORE} -json core.json"
    YOSYS.run(["-p", script], space, "core-synthesis", makes="core.json")
    packing = [*device, "--json", "core.json", "--pack-only", "--out-of-context", "--report", "size.json"]
    NEXTPNR_ECP5.run(packing, space, "core-size", makes="size.json")
    usage = _report(space, "size.json", "core-size")["utilization"]
    for cell, words in _RESOURCES.items():
        if usage[cell]["used"] > usage[cell]["available"]:
            cause = f"it needs {usage[cell]['used']} {words}, and the part has {usage[cell]['available']}"
            raise _misfit(part, cause, space.log("core-size"), short_of_dsp=cell == "MULT18X18D")
    return CoreSize(*(usage[cell]["used"] for cell in _RESOURCES))


def place_and_route(arguments: Sequence[str], part: str, space: Workspace) -> float:
    """The highest clock, in hertz. Judging it is left to the caller."""
    log = space.log("place")
    if not NEXTPNR_ECP5.attempt(
        [*arguments, "--timing-allow-fail", "--report", "timing.json"], space, "place"
    ):
        text = log.read_text(encoding="utf-8")
        if any(sign in text for sign in _NO_ROOM):
            usage = (" ".join(line.split()[1:]) for line in text.splitlines() if "TRELLIS_COMB:" in line)
            raise _misfit(part, f"no placement was found, with {next(usage, 'the part full')}", log)
        raise NEXTPNR_ECP5.failure(log)
    clocks = _report(space, "timing.json", "place")["fmax"]
    if not clocks:
        raise HardwareError(f"nextpnr timed no clock, so the timing is unchecked. See {log}.")
    return 1e6 * min(float(clock["achieved"]) for clock in clocks.values())


def _report(space: Workspace, name: str, step: str) -> Any:
    try:
        return json.loads((space.work / name).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        raise NEXTPNR_ECP5.failure(space.log(step)) from None


def _misfit(part: str, cause: str, log: Path, *, short_of_dsp: bool = False) -> HardwareError:
    first = 'Set core.architecture = "shift_add"' if short_of_dsp else "Use fewer bits or taps"
    return HardwareError(
        f"the core does not fit the {part}: {cause}. {first}, or build for a larger part, "
        f"such as --board ulx3s_85f. See {log}."
    )


def _check_timing(fixed: FixedFilter, plan: Plan, fmax: float, clock: float, log: Path) -> None:
    if fmax >= clock:
        return
    spec, reached = fixed.design.spec, int(fmax / 1e6)
    way_out = f"{'Lower' if spec.core.clock else 'Set'} core.clock to {reached} MHz or less"
    if spec.sample_rate:
        way_out += (
            ", for more multipliers" if plan.architecture is Architecture.SERIAL else ", for more lanes"
        )
    if spec.core.lanes or spec.core.clocks_per_sample:
        way_out += f", and remove core.{'lanes' if spec.core.lanes else 'clocks_per_sample'}"
    faster = "narrow fixed.input_bits or the taps"
    if plan.architecture is not Architecture.SHIFT_ADD and not plan.bank:
        faster = 'set core.architecture = "shift_add", which is faster on an ECP5'
    raise HardwareError(
        f"timing failed: the core reaches {fmax / 1e6:.1f} MHz, and the clock is {format_hertz(clock)}. "
        f"{way_out}; or {faster}. The critical path is in {log}."
    )
