"""Chooses what `[core]` leaves open, from the rates and the part."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from fir2hdl.errors import HardwareError, SpecError
from fir2hdl.fixed.digits import odd_part
from fir2hdl.fixed.model import signed_width
from fir2hdl.fixed.result import FixedFilter
from fir2hdl.gateware.multiplier import BLOCK_BITS, blocks_for
from fir2hdl.gateware.plan import Plan
from fir2hdl.spec.choices import MAX_PARALLEL_TAPS, Architecture
from fir2hdl.spec.units import format_hertz

_FULL = 0.7  # of a part's logic cells, beyond which routing gets hard


class Part(NamedTuple):
    name: str
    logic_cells: int
    dsp_blocks: int
    block_bits: int = BLOCK_BITS
    serial_clock: float = 125e6  # that any serial core should reach; docs/benchmarks.md has some


DEFAULT_PART = Part("LFE5U-25F", 24288, 28)


@dataclass(frozen=True)
class Choice:
    plan: Plan
    clock: float | None  # to meet, in hertz
    reason: str
    warnings: tuple[str, ...] = ()


def choose_core(fixed: FixedFilter, part: Part = DEFAULT_PART) -> Choice:
    """Raises `SpecError` for a core past the limit, and `HardwareError` if there is none to choose."""
    spec = fixed.design.spec
    options, rate = spec.core, spec.sample_rate
    parallel = Plan(Architecture.DSP, spec.lanes, options.channels, 1, bool(options.backpressure), fixed.bank)
    serial = replace(
        parallel,
        architecture=Architecture.SERIAL,
        clocks_per_sample=_sharing(fixed, parallel, part),
        backpressure=True,
    )
    plan, reason = _architecture(fixed, parallel, serial, part)
    if plan.lanes > 1 and options.lanes is None and rate and options.clock:
        reason += (
            f"; {plan.lanes} lanes carry {format_hertz(rate)} at a clock of {format_hertz(options.clock)}"
        )
    copies = plan.schedule(fixed.taps).multipliers if plan is serial else plan.slots * len(fixed.taps)
    if copies > MAX_PARALLEL_TAPS:
        raise SpecError(
            f"the core would work on {copies} taps at once, and the limit is {MAX_PARALLEL_TAPS}; "
            "use fewer lanes or channels, or a shorter filter"
        )
    warnings = []
    if (blocks := dsp_blocks(fixed, plan, part)) > part.dsp_blocks:
        warnings.append(f"this core needs {blocks} DSP blocks, and the {part.name} has {part.dsp_blocks}")
    if plan.bank and spec.fixed.coefficient_bits is None:
        warnings.append(
            f"reloaded taps have to fit the {plan.bank.bits} bits and the order {plan.bank.order} "
            "of this spec; set fixed.coefficient_bits and filter.order higher to leave room"
        )
    clock = options.clock or (rate and rate * plan.clocks_per_sample / plan.lanes)
    return Choice(plan, clock, reason, tuple(warnings))


def _sharing(fixed: FixedFilter, plan: Plan, part: Part) -> int:
    """The clocks a sample that a serial core would have."""
    spec = fixed.design.spec
    if given := spec.core.clocks_per_sample or spec.spare_clocks:
        return given
    one_multiplier = plan.channels * plan.layout(fixed.taps).products
    return max(1, min(one_multiplier, int(part.serial_clock / (spec.sample_rate or 1))))


def _architecture(fixed: FixedFilter, dsp: Plan, serial: Plan, part: Part) -> tuple[Plan, str]:
    spec, shift_add = fixed.design.spec, replace(dsp, architecture=Architecture.SHIFT_ADD)
    options, sharing = spec.core, f"{serial.clocks_per_sample} clocks a sample"
    if options.architecture:
        return next(
            plan for plan in (shift_add, dsp, serial) if plan.architecture is options.architecture
        ), "as asked"
    if (options.clocks_per_sample or 1) > 1:
        return serial, f"serial, for the {sharing} that were asked for"
    can_share = serial.clocks_per_sample > 1 and spec.spare_clocks and options.backpressure is not False
    serial_fits = can_share and dsp_blocks(fixed, serial, part) <= part.dsp_blocks
    if serial_fits and (options.clock or 0) <= part.serial_clock:
        return serial, f"serial, since with {sharing} the products can share multipliers"
    cells, blocks = _shift_add_cells(fixed) * dsp.slots, dsp_blocks(fixed, dsp, part)
    if not dsp.bank and cells <= _FULL * part.logic_cells:
        return shift_add, f"shift_add, since it is the fastest, and fits the {part.name} with no DSP block"
    cause = "reload needs multipliers" if dsp.bank else f"shift_add would take about {cells} logic cells"
    if blocks <= part.dsp_blocks:
        return dsp, f"dsp, since {cause}"
    cause += f", and dsp would take {blocks} of the {part.name}'s {part.dsp_blocks} DSP blocks"
    if serial_fits:
        return serial, f"serial, since {cause}"
    if dsp.bank:
        raise HardwareError(
            f"no core fits: {cause}. Give a faster core.clock so that they can be shared, or a larger part. "
            'For a part that fir2hdl does not know, set core.architecture = "dsp".'
        )
    return shift_add, f"shift_add, though nothing fits well: {cause}"


def _shift_add_cells(fixed: FixedFilter) -> int:
    return fixed.adders * (fixed.input_bits + 4 + fixed.coefficient_bits // 5)


def dsp_blocks(fixed: FixedFilter, plan: Plan, part: Part) -> int:
    """At most."""
    layout = plan.layout(fixed.taps)
    operand_bits = fixed.input_bits + (layout.type is not None)
    if plan.architecture is Architecture.SHIFT_ADD:
        return 0
    each = blocks_for(operand_bits, plan.bank.bits if plan.bank else fixed.coefficient_bits, part.block_bits)
    if plan.architecture is Architecture.SERIAL:
        return plan.schedule(fixed.taps).multipliers * each
    if plan.bank:
        return plan.slots * layout.products * each
    odds = [odd_part(tap)[0] for tap in fixed.taps[: layout.products] if tap]
    return plan.slots * sum(
        blocks_for(fixed.input_bits + 1, signed_width(odd), part.block_bits) for odd in odds if odd > 1
    )
