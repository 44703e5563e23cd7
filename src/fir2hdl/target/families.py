"""The FPGA families and parts that fir2hdl builds for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from fir2hdl.gateware.cost import Part
from fir2hdl.target import pll_ecp5, pll_ice40
from fir2hdl.target.toolchain import ECPPACK, ICEPACK, NEXTPNR_ECP5, NEXTPNR_ICE40, Tool

Pll = pll_ecp5.Pll | pll_ice40.Ice40Pll


@dataclass(frozen=True)
class Family:
    platform: str  # in amaranth.vendor
    synthesis: str
    nextpnr: Tool
    packer: Tool
    routed: str  # the ending of nextpnr's result
    bitstream: str
    logic_cell: str
    dsp_block: str
    flip_flop: str  # the start of the names of Yosys's cells
    without_pins: str  # nextpnr's option for a core on its own
    io_standard: tuple[str, str]  # the attribute and its default
    nearest_pll: Callable[[float, float], Pll]
    slowest_pll: float


ECP5 = Family(
    "LatticeECP5Platform", "synth_ecp5", NEXTPNR_ECP5, ECPPACK, ".config", ".bit",
    "TRELLIS_COMB", "MULT18X18D", "TRELLIS_FF", "--out-of-context", ("IO_TYPE", "LVCMOS33"),
    pll_ecp5.nearest_pll, 3.125e6,
)  # fmt: skip
ICE40 = Family(
    "LatticeICE40Platform", "synth_ice40", NEXTPNR_ICE40, ICEPACK, ".asc", ".bin",
    "ICESTORM_LC", "ICESTORM_DSP", "SB_DFF", "--pcf-allow-unconstrained", ("IO_STANDARD", "SB_LVCMOS"),
    pll_ice40.nearest_pll, 17e6,
)  # fmt: skip

_ECP5_SIZES = {"25F": (24288, 28), "45F": (43848, 72), "85F": (83640, 156)}
_ICE40_SIZES = {"UP5K": (5280, 8), "HX8K": (7680, 0), "LP8K": (7680, 0), "HX1K": (1280, 0), "LP1K": (1280, 0)}
PARTS: Mapping[str, tuple[Family, Part]] = {
    "LFE5U-12F": (ECP5, Part("LFE5U-12F", 12096, 28)),
    **{
        f"{series}-{size}": (ECP5, Part(f"{series}-{size}", *counts))
        for series in ("LFE5U", "LFE5UM", "LFE5UM5G")
        for size, counts in _ECP5_SIZES.items()
    },
    **{
        f"iCE40{size}": (
            ICE40,
            Part(f"iCE40{size}", *counts, block_bits=16, serial_clock=25e6, top_clock=275e6),
        )
        for size, counts in _ICE40_SIZES.items()
    },
}
# The package pins that feed a PLL directly, and cannot be an ordinary input while it is in use.
PLL_PADS = {("iCE40UP5K", "SG48"): "35"}
