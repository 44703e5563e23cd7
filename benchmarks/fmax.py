"""Fmax and size of the cores on an LFE5U-25F, speed grade 6, beside the best open peer.

    python benchmarks/fmax.py [--keep DIR]

Each core has its ports registered and is placed with seeds 1 to 3. Exits 1 if a target is missed.
"""

import argparse
import statistics
import sys
import tempfile
import tomllib
from pathlib import Path

from amaranth.lib import wiring

import fir2hdl
from fir2hdl.gateware.axis import AxisCore, axis_signature
from fir2hdl.target import ecp5
from fir2hdl.target.toolchain import YOSYS
from fir2hdl.target.verilog import to_verilog
from fir2hdl.tools import Workspace

PART = "LFE5U-25F"
DEVICE = ["--25k", "--package", "CABGA381", "--speed", "6"]
SEEDS = (1, 2, 3)
# Spec, architecture, and the target in MHz: twice LiteDSP's 108 and 94 MHz in the same set-up.
CASES = [
    ("taps_9", "shift_add", 216),
    ("taps_49", "shift_add", 190),
    ("taps_9", "dsp", 0),
    ("taps_49", "dsp", 0),
]


def registered_ports(fixed):
    """A Verilog top level with a register on every port of module `core`, reset included."""
    ports = {"rst": ("input", 1)}
    for name, member in axis_signature(fixed).members.items():
        ports[name] = ("input" if member.flow == wiring.In else "output", member.shape)
    lines = [f"module top(clk, {', '.join(ports)});", "input clk;"]
    for name, (direction, width) in ports.items():
        bits = f"[{width - 1}:0]"
        if direction == "input":
            lines.append(f"input {bits} {name}; reg {bits} {name}_; always @(posedge clk) {name}_ <= {name};")
        else:
            lines.append(
                f"output reg {bits} {name}; wire {bits} {name}_; always @(posedge clk) {name} <= {name}_;"
            )
    lines.append(f"core core(.clk(clk), {', '.join(f'.{name}({name}_)' for name in ports)});")
    return "\n".join([*lines, "endmodule", ""])


def measure(spec_name, architecture, folder):
    keys = tomllib.loads((Path(__file__).parent / "specs" / f"{spec_name}.toml").read_text())
    spec = fir2hdl.load_spec({**keys, "core": {"architecture": architecture}})
    fixed = fir2hdl.quantize(fir2hdl.design_filter(spec))
    folder.mkdir(parents=True, exist_ok=True)
    space = Workspace(folder, folder, spec_name)
    (folder / "core.v").write_text(to_verilog(AxisCore(fixed, spec.core.architecture), "core", space))
    (folder / "top.v").write_text(registered_ports(fixed))
    size = ecp5.measure_core(DEVICE, PART, space)
    YOSYS.run(
        ["-p", "read_verilog core.v top.v; synth_ecp5 -top top -json top.json"],
        space,
        "top",
        makes="top.json",
    )
    clocks = []
    for seed in SEEDS:
        arguments = [*DEVICE, "--json", "top.json", "--freq", "250", "--seed", str(seed)]
        clocks.append(ecp5.place_and_route(arguments, PART, Workspace(folder, folder, f"seed{seed}")) / 1e6)
    return size, clocks


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="keep the logs, with the critical paths, in this folder")
    keep = parser.parse_args().keep
    missed = False
    print("| Taps | Architecture | Median MHz | Seeds 1 to 3 | Target | Logic cells | Flip-flops | DSP |")
    print("|---|---|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for spec_name, architecture, target in CASES:
            size, clocks = measure(
                spec_name, architecture, (keep or Path(scratch)) / f"{spec_name}_{architecture}"
            )
            median = statistics.median(clocks)
            missed |= median < target
            seeds = ", ".join(f"{clock:.0f}" for clock in clocks)
            cells = f"{size.logic_cells} | {size.flip_flops} | {size.dsp_blocks}"
            print(
                f"| `{spec_name}` | `{architecture}` | {median:.0f} | {seeds} | {target or ''} | {cells} |",
                flush=True,
            )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
