"""What a core would take of a part, reckoned before it is built."""

from typing import NamedTuple

from fir2hdl.fixed.digits import odd_part
from fir2hdl.fixed.model import signed_width
from fir2hdl.fixed.result import FixedFilter
from fir2hdl.gateware.multiplier import BLOCK_BITS, blocks_for
from fir2hdl.gateware.plan import Plan
from fir2hdl.gateware.window import shared_products
from fir2hdl.spec.choices import Architecture


class Part(NamedTuple):
    name: str
    logic_cells: int
    dsp_blocks: int
    block_bits: int = BLOCK_BITS
    serial_clock: float = 125e6  # that any serial core should reach; docs/benchmarks.md has some
    top_clock: float = 450e6  # that no core reaches


DEFAULT_PART = Part("LFE5U-25F", 24288, 28)


def shift_add_cells(fixed: FixedFilter, plan: Plan) -> int:
    """Roughly."""
    return plan.slots * fixed.adders * (fixed.input_bits + 4 + fixed.coefficient_bits // 5)


def dsp_blocks(fixed: FixedFilter, plan: Plan, part: Part) -> int:
    return sum(
        blocks_for(fixed.input_bits + folded, tap_bits, part.block_bits)
        for folded, tap_bits in _multipliers(fixed, plan)
    )


def _multipliers(fixed: FixedFilter, plan: Plan) -> list[tuple[bool, int]]:
    """Of each: whether its samples are folded, and the width of its taps."""
    layout, taps, bank = plan.layout(fixed.taps), fixed.taps, plan.bank
    if plan.architecture is Architecture.SHIFT_ADD:
        return []
    if plan.architecture is Architecture.SERIAL:
        multipliers, steps = plan.schedule(taps)
        runs = (range(run * steps, run * steps + min(steps, layout.products)) for run in range(multipliers))
        widths = (signed_width(*(taps[job % layout.products] for job in run)) for run in runs)
        return [(layout.mirror(0) is not None, bank.bits if bank else width) for width in widths]
    if bank:
        return plan.slots * [(layout.mirror(index) is not None, bank.bits) for index in range(bank.words)]
    odds = ((odd_part(taps[index])[0], mirror) for index, mirror in shared_products(taps))
    return plan.slots * [(mirror is not None, signed_width(odd)) for odd, mirror in odds if odd > 1]
