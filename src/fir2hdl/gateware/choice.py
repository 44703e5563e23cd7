"""Chooses what `[core]` leaves open, from the rates and the part."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from fir2hdl.errors import HardwareError, SpecError
from fir2hdl.fixed.result import FixedFilter
from fir2hdl.gateware.cost import DEFAULT_PART, Part, dsp_blocks, shift_add_cells
from fir2hdl.gateware.plan import Plan
from fir2hdl.spec.choices import MAX_PARALLEL_TAPS, Architecture
from fir2hdl.spec.load import Spec
from fir2hdl.spec.units import format_hertz

_FULL = 0.7  # of a part's logic cells, beyond which routing gets hard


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
            "use fewer lanes or channels, a shorter filter, or more core.clocks_per_sample"
        )
    clock = options.clock or (rate and rate * plan.clocks_per_sample / plan.lanes)
    return Choice(plan, clock, reason, tuple(_warnings(fixed, plan, clock, part)))


def _sharing(fixed: FixedFilter, plan: Plan, part: Part) -> int:
    """The clocks a sample that a serial core would have."""
    spec = fixed.design.spec
    if given := spec.core.clocks_per_sample or spec.spare_clocks:
        return given
    one_multiplier = plan.channels * plan.layout(fixed.taps).products
    return max(1, min(one_multiplier, int(part.serial_clock / (spec.sample_rate or 1))))


def _against_sharing(spec: Spec) -> str | None:
    """What the user would have to change, for the tool to choose a serial core."""
    if spec.core.backpressure is False:
        return "Remove core.backpressure = false"
    if spec.core.clocks_per_sample == 1:
        return "Remove core.clocks_per_sample = 1"
    if spec.lanes > 1:
        return "Use one lane and a faster core.clock"
    return None if spec.sample_rate else "Give sample_rate or core.clocks_per_sample"


def _architecture(fixed: FixedFilter, dsp: Plan, serial: Plan, part: Part) -> tuple[Plan, str]:
    spec, shift_add = fixed.design.spec, replace(dsp, architecture=Architecture.SHIFT_ADD)
    options, sharing = spec.core, f"{serial.clocks_per_sample} clocks a sample"
    if options.architecture:
        plans = {plan.architecture: plan for plan in (shift_add, dsp, serial)}
        return plans[options.architecture], "as asked"
    if (options.clocks_per_sample or 1) > 1:
        return serial, f"serial, for the {sharing} that were asked for"
    obstacle = _against_sharing(spec)
    can_share = serial.clocks_per_sample > 1 and not obstacle
    serial_fits = can_share and dsp_blocks(fixed, serial, part) <= part.dsp_blocks
    if serial_fits and options.clock and options.clock <= part.serial_clock:
        return serial, f"serial, since with {sharing} the products can share multipliers"
    cells, blocks = shift_add_cells(fixed, dsp), dsp_blocks(fixed, dsp, part)
    if not dsp.bank and cells <= _FULL * part.logic_cells:
        return shift_add, f"shift_add, since it is the fastest, and fits the {part.name} with no DSP block"
    cause = "reload needs multipliers" if dsp.bank else f"shift_add would take about {cells} logic cells"
    if blocks <= part.dsp_blocks:
        return dsp, f"dsp, since {cause}"
    cause += f", and dsp would take {blocks} of the {part.name}'s {part.dsp_blocks} DSP blocks"
    if serial_fits:
        return serial, f"serial with {sharing}, since {cause}"
    if dsp.bank:
        raise HardwareError(
            f"no core fits: {cause}. {obstacle or 'Give a faster core.clock'} so that they can be shared, or "
            'take a larger part. For a part that fir2hdl does not know, set core.architecture = "dsp".'
        )
    return shift_add, f"shift_add, though nothing fits well: {cause}"


def _warnings(fixed: FixedFilter, plan: Plan, clock: float | None, part: Part) -> Iterator[str]:
    spec = fixed.design.spec
    if (blocks := dsp_blocks(fixed, plan, part)) > part.dsp_blocks:
        yield f"this core needs {blocks} DSP blocks, and the {part.name} has {part.dsp_blocks}"
    if (
        plan.architecture is Architecture.SHIFT_ADD
        and (cells := shift_add_cells(fixed, plan)) > part.logic_cells
    ):
        yield f"this core needs about {cells} logic cells, and the {part.name} has {part.logic_cells}"
    if clock and clock > part.top_clock and not spec.core.clock:
        yield (
            f"the core needs a clock of {format_hertz(clock)}, which is beyond the {part.name}; "
            "set core.clock, and it gets the lanes for that"
        )
    if plan.backpressure and spec.core.backpressure is False:
        yield "a serial core always has both tready ports, though core.backpressure is false"
    room = {
        "filter.order": getattr(spec.filter, "order", 0),
        "fixed.coefficient_bits": spec.fixed.coefficient_bits,
        "fixed.fraction_bits": spec.fixed.fraction_bits,
    }
    if plan.bank and (unset := [key for key, value in room.items() if value is None]):
        yield (
            f"reloaded taps have to fit order {plan.bank.order} and lie within "
            f"±{plan.bank.largest_tap(fixed.fraction_bits):g}, in steps of 2^-{fixed.fraction_bits}; "
            f"set {' and '.join(unset)} to leave room"
        )
