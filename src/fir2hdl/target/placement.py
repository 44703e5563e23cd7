"""Runs Yosys and nextpnr for one part, and reads the size and the speed from their reports."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fir2hdl.errors import HardwareError, SpecError, ToolError
from fir2hdl.target.families import Family
from fir2hdl.target.toolchain import YOSYS
from fir2hdl.target.top import CORE_MODULE
from fir2hdl.tools import Workspace, failure_in

_NO_ROOM = ("Unable to place", "Unable to find legal placement", "no BELs remaining", "Failed to route")
_BAD_PIN = (
    "does not exist for package|does not have a pin named|Unsupported package|"
    "unknown IO_TYPE|incompatible IO voltages"
)


@dataclass(frozen=True)
class CoreSize:
    logic_cells: int
    flip_flops: int
    dsp_blocks: int


@dataclass(frozen=True)
class Chip:
    family: Family
    name: str
    options: Sequence[str]  # nextpnr's, for the part
    synthesis_options: str = ""

    def measure_core(self, space: Workspace) -> CoreSize:
        """The size of the module in core.v alone."""
        family = self.family
        synthesis = family.synthesis + self.synthesis_options
        script = f"read_verilog core.v; {synthesis} -top {CORE_MODULE} -json core.json"
        netlist = YOSYS.run(["-p", script], space, "core-synthesis", makes="core.json")
        if "Driver-driver conflict" in space.log("core-synthesis").read_text(encoding="utf-8"):
            raise ToolError(f"Yosys has made a wrong netlist of the core. See {space.log('core-synthesis')}.")
        packing = [
            *self.options,
            "--json",
            "core.json",
            "--pack-only",
            family.without_pins,
            "--report",
            "size.json",
        ]
        if not family.nextpnr.attempt(packing, space, "core-size"):
            raise self._failure(space.log("core-size"))
        usage = self._report(space, "size.json", "core-size")["utilization"]
        for cell, words in {
            family.logic_cell: "logic cells",
            family.flip_flop: "flip-flops",
            family.dsp_block: "DSP blocks",
        }.items():
            if cell in usage and usage[cell]["used"] > usage[cell]["available"]:
                cause = f"it needs {usage[cell]['used']} {words}, and the part has {usage[cell]['available']}"
                raise self._misfit(cause, space.log("core-size"), short_of_dsp=cell == family.dsp_block)
        cells = json.loads(netlist.read_bytes())["modules"][CORE_MODULE]["cells"].values()
        flip_flops = sum(cell["type"].startswith(family.flip_flop) for cell in cells)
        return CoreSize(
            usage[family.logic_cell]["used"], flip_flops, usage.get(family.dsp_block, {"used": 0})["used"]
        )

    def place_and_route(self, arguments: Sequence[str], space: Workspace) -> float:
        """The highest clock, in hertz. Judging it is left to the caller."""
        log = space.log("place")
        if not self.family.nextpnr.attempt(
            [*arguments, "--timing-allow-fail", "--report", "timing.json"], space, "place"
        ):
            raise self._failure(log)
        clocks = self._report(space, "timing.json", "place")["fmax"]
        if not clocks:
            raise HardwareError(f"nextpnr timed no clock, so the timing is unchecked. See {log}.")
        return 1e6 * min(float(clock["achieved"]) for clock in clocks.values())

    def _failure(self, log: Path) -> Exception:
        text = log.read_text(encoding="utf-8")
        if re.search(f"ERROR.*({_BAD_PIN})", text):
            return SpecError(f"the board file does not suit the {self.name}: {failure_in(log)}")
        if any(sign in text for sign in _NO_ROOM):
            usage = (
                " ".join(line.split()[1:])
                for line in text.splitlines()
                if f"{self.family.logic_cell}:" in line
            )
            return self._misfit(f"no placement was found, with {next(usage, 'the part full')}", log)
        return self.family.nextpnr.failure(log)

    def _report(self, space: Workspace, name: str, step: str) -> Any:
        try:
            return json.loads((space.work / name).read_text(encoding="utf-8"))
        except (OSError, ValueError):
            raise self.family.nextpnr.failure(space.log(step)) from None

    def _misfit(self, cause: str, log: Path, *, short_of_dsp: bool = False) -> HardwareError:
        first = 'Set core.architecture = "shift_add"' if short_of_dsp else "Use fewer bits or taps"
        return HardwareError(
            f"the core does not fit the {self.name}: {cause}. {first}, or build for a larger part, "
            f"such as --board ulx3s_85f. See {log}."
        )
