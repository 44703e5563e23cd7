"""From a new spec to the words that reload an existing core."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fir2hdl.design import Design, design_filter
from fir2hdl.errors import InfeasibleError, SpecError
from fir2hdl.fixed.bank import TapBank
from fir2hdl.fixed.quantize import quantize
from fir2hdl.fixed.result import FixedFilter
from fir2hdl.spec.choices import MAX_COEFFICIENT_BITS, MAX_ORDER, FilterType
from fir2hdl.spec.filters import TapsFilter
from fir2hdl.spec.load import Spec
from fir2hdl.spec.options import FixedOptions
from fir2hdl.spec.text import read_text

_MAX_REPORT_BYTES = 16 << 20
# What the hardware fixes, whatever the new spec says.
_BUILT_IN = (
    "fraction_bits",
    "input_bits",
    "output_bits",
    "rounding",
    "overflow",
    "input_format",
    "output_format",
)


@dataclass(frozen=True)
class BuiltCore:
    name: str
    bank: TapBank
    options: dict[str, Any]  # keys of [fixed]


def read_core(path: Path) -> BuiltCore:
    """From its report.json, or the folder that holds it. Raises `SpecError`."""
    path = path / "report.json" if path.is_dir() else path
    try:
        text = read_text(path, _MAX_REPORT_BYTES)
    except ValueError as error:
        raise SpecError(f"--core: {error}") from None
    try:
        report = json.loads(text)
        stored, fixed = report.get("core", {}).get("reload"), report["fixed"]
        if stored is not None:
            bank = TapBank(
                stored["order"], stored["word_bits"], stored["type"] and FilterType(stored["type"])
            )
            keys = {key: fixed[key] for key in _BUILT_IN} | {"coefficient_bits": bank.bits}
            keys["output_bits"] = "full" if stored["full_output"] else keys["output_bits"]
            options = FixedOptions.model_validate(keys)
            if not (
                type(bank.order) is int and 0 <= bank.order <= MAX_ORDER and bank.bits <= MAX_COEFFICIENT_BITS
            ):
                raise ValueError
            return BuiltCore(str(report["name"]), bank, {key: getattr(options, key) for key in keys})
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise SpecError(f"--core: {path} is not a report.json as fir2hdl writes it") from None
    raise SpecError(f"--core: {path} describes no reloadable core; export one with reload = true in [core]")


def taps_for(core: BuiltCore, spec: Spec) -> FixedFilter:
    """The spec's filter at the core's order and widths. Raises `InfeasibleError` if it does not fit."""
    bank, wanted = core.bank, spec.filter
    symmetry = f"Type {bank.type}" if bank.type else "any symmetry"
    room = f"the core takes order {bank.order}, {symmetry}, and {bank.bits}-bit taps"
    if isinstance(wanted, TapsFilter):
        wanted = wanted.model_copy(update={"taps": _padded(wanted.taps, bank, room)})
    elif bank.type and wanted.asymmetric:
        raise InfeasibleError(
            f"this spec needs taps without symmetry, but {room}. Build a core from such a spec."
        )
    else:
        same_parity = getattr(wanted, "type", None) is None or wanted.type.parity == bank.order % 2  # type: ignore[union-attr]
        wanted = wanted.model_copy(update={"order": bank.order} | ({} if same_parity else {"type": None}))
    options = spec.fixed.model_copy(update=core.options)
    try:
        design = design_filter(
            replace(spec, filter=wanted, fixed=options, core=spec.core.model_copy(update={"reload": True}))
        )
        _check_symmetry(design, bank)
        return quantize(design)
    except InfeasibleError as error:
        # Advice to drop a key of the spec does not apply: the core set it.
        cause = str(error).partition("; remove filter.order")[0].rstrip(".")
        raise InfeasibleError(
            f"this spec does not fit: {room}, with {options.fraction_bits} fraction bits. {cause}."
        ) from None


def _padded(taps: tuple[Any, ...], bank: TapBank, room: str) -> tuple[Any, ...]:
    spare, zero = bank.order + 1 - len(taps), (0 * taps[0],)
    if spare < 0 or (bank.type and spare % 2):
        raise InfeasibleError(f"{len(taps)} taps do not fit: {room}.")
    return zero * (spare // 2) + taps + zero * (spare // 2) if bank.type else taps + zero * spare


def _check_symmetry(design: Design, bank: TapBank) -> None:
    if bank.type and design.type != bank.type:
        found = f"are Type {design.type}" if design.type else "have no symmetry"
        raise InfeasibleError(f"The new taps {found}")


def word_lines(fixed: FixedFilter, bank: TapBank) -> str:
    """For `$readmemh`, or any program: one word a line, in hexadecimal two's complement."""
    digits = -(-bank.bits // 4)
    return "".join(f"{word % (1 << bank.bits):0{digits}x}\n" for word in fixed.taps[: bank.words])
