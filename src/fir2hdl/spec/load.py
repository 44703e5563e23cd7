"""Reads a spec, and turns its faults into one message."""

import json
import math
import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import AfterValidator, ValidationError
from pydantic_core import ErrorDetails

from fir2hdl.errors import SpecError
from fir2hdl.spec.bands import BandTable
from fir2hdl.spec.choices import MAX_LANES, Architecture, GainRule
from fir2hdl.spec.fields import NOT_BUILT, Context, Rate, Table, choose, nearest, suggest
from fir2hdl.spec.filters import KINDS, BandsFilter, DacFilter, Filter, TapsFilter
from fir2hdl.spec.names import check_name, name_from_text
from fir2hdl.spec.options import CoreOptions, FixedOptions
from fir2hdl.spec.text import read_text
from fir2hdl.spec.units import format_hertz

_MAX_FAULTS_SHOWN = 10
AnyTable = TypeVar("AnyTable", bound=Table)


@dataclass(frozen=True)
class Spec:
    """A validated spec. Make one with `load_spec`."""

    name: str
    sample_rate: float | None
    filter: Filter
    fixed: FixedOptions
    core: CoreOptions

    @property
    def samples_a_clock(self) -> float | None:
        """Rounded, so that rates typed to a few digits divide evenly."""
        return (
            float(f"{self.sample_rate / self.core.clock:.9g}")
            if self.sample_rate and self.core.clock
            else None
        )

    @property
    def lanes(self) -> int:
        return self.core.lanes or math.ceil(self.samples_a_clock or 1)

    @property
    def spare_clocks(self) -> int | None:
        """The whole clocks a sample that the rates give one lane, if both are known."""
        return int((1 + 1e-8) / self.samples_a_clock) if self.samples_a_clock and self.lanes == 1 else None

    @property
    def integer_taps(self) -> tuple[int, ...] | None:
        """Given taps that are to be kept exactly."""
        return self.filter.integers if isinstance(self.filter, TapsFilter) else None

    @property
    def gain(self) -> GainRule | float:
        """A rule, or decibels."""
        if self.fixed.gain is not None:
            return self.fixed.gain
        return GainRule.PEAK if isinstance(self.filter, DacFilter) else GainRule.UNITY


class _TopLevel(Table):
    unbuilt: ClassVar[Mapping[str, str]] = {"analog": "remove it"}

    name: Annotated[str, AfterValidator(check_name)] | None = None
    sample_rate: Rate | None = None
    filter: dict[str, Any]
    fixed: dict[str, Any] | None = None
    core: dict[str, Any] | None = None


_HOMES: Mapping[str, type[Table]] = {
    "at the top, before any table": _TopLevel,
    "in [fixed]": FixedOptions,
    "in [core]": CoreOptions,
}


def load_spec(source: str | os.PathLike[str] | Mapping[str, Any]) -> Spec:
    """Read a spec from a TOML file, or from a dict of the same shape. Raises `SpecError`."""
    if isinstance(source, Mapping):
        return _validate(source, "spec", "fir", Path())
    path = Path(source)
    try:
        document = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise SpecError(
            f'{path} is not valid TOML: {error}. Text and numbers with units need quotes, as in "64 MHz".'
        ) from None
    except ValueError as error:
        raise SpecError(str(error)) from None
    return _validate(document, str(path), name_from_text(path.stem), path.parent)


def _validate(document: Mapping[str, Any], origin: str, default_name: str, folder: Path) -> Spec:
    faults: list[str] = []

    def validate(table: type[AnyTable], values: object, prefix: str, context: Context) -> AnyTable | None:
        try:
            return table.model_validate(values, context=context)
        except ValidationError as error:
            faults.extend(_describe(fault, table, prefix) for fault in _without_echoes(error.errors()))
            return None

    top = validate(_TopLevel, dict(document), "", Context(None, folder))
    if top is not None:
        context = Context(top.sample_rate, folder)
        keys = dict(top.filter)
        kind = _kind(keys.pop("kind", None), faults)
        wanted = validate(kind, keys, "filter", context) if kind else None
        fixed = validate(FixedOptions, top.fixed or {}, "fixed", context)
        core = validate(CoreOptions, top.core or {}, "core", context)
        if wanted and fixed and core:
            spec = Spec(top.name or default_name, top.sample_rate, wanted, fixed, core)
            faults.extend(_conflicts(spec))
            if not faults:
                return spec
    if len(faults) == 1:
        raise SpecError(f"{origin}: {faults[0]}")
    listed = "".join(f"\n  {fault}" for fault in faults[:_MAX_FAULTS_SHOWN])
    raise SpecError(f"{origin} has {len(faults)} faults:{listed}")


def _kind(value: object, faults: list[str]) -> type[Filter] | None:
    if value is None:
        faults.append(f"filter.kind is missing; {suggest('', KINDS)}")
        return None
    try:
        return KINDS[choose(value, KINDS)]
    except ValueError as error:
        faults.append(f"filter.kind = {_quote(value)}: {error}")
        return None


def _conflicts(spec: Spec) -> list[str]:
    """Faults that lie between tables."""
    faults = [fault] if (fault := _rate_conflict(spec)) else []
    if spec.integer_taps and isinstance(spec.gain, float) and spec.gain != 0:
        faults.append(
            f"fixed.gain = {spec.gain:g} dB would change the integer taps, which are kept exactly; "
            "scale them with fixed.fraction_bits, or give them as reals"
        )
    return faults


def _rate_conflict(spec: Spec) -> str | None:
    core = spec.core
    if not (spec.sample_rate and core.clock and spec.samples_a_clock):
        return None
    rates = f"sample_rate = {format_hertz(spec.sample_rate)} with core.clock = {format_hertz(core.clock)}"
    needed = math.ceil(spec.samples_a_clock)
    if needed > (core.lanes or MAX_LANES):
        limit = f"core.lanes is {core.lanes}" if core.lanes else f"the limit is {MAX_LANES}"
        return f"{rates} needs {needed} lanes, and {limit}; raise the clock"
    if needed > 1 and (core.architecture is Architecture.SERIAL or (core.clocks_per_sample or 1) > 1):
        return f"{rates} needs {needed} lanes, which a serial core cannot have; raise the clock"
    if spec.spare_clocks and (core.clocks_per_sample or 1) > spec.spare_clocks:
        asked = f"core.clocks_per_sample is {core.clocks_per_sample}"
        return f"{rates} leaves {spec.spare_clocks} clocks a sample, but {asked}"
    return None


def _without_echoes(faults: list[ErrorDetails]) -> list[ErrorDetails]:
    """Leaves out a missing key that is only misspelt."""
    unknown = [str(fault["loc"][-1]) for fault in faults if fault["type"] == "extra_forbidden"]
    return [
        fault
        for fault in faults
        if fault["type"] != "missing" or not any(nearest(key, [str(fault["loc"][-1])]) for key in unknown)
    ]


def _describe(fault: ErrorDetails, table: type[Table], prefix: str) -> str:
    cause = fault["msg"].removeprefix("Value error, ")
    place = fault["loc"]
    in_band = table is BandsFilter and len(place) > 1
    if in_band:
        table, prefix, place = BandTable, f"{prefix}.band[{int(place[1]) + 1}]", place[2:]
    if not place:
        return f"{prefix}: {cause}" if in_band else f"[{prefix}]: {cause}"
    key = str(place[0])
    shown = key if key.isidentifier() and len(key) < 60 else _quote(key)
    path = f"{prefix}.{shown}" if prefix else shown
    if fault["type"] == "missing":
        return f"{path} is missing" if prefix else f"the [{key}] table is missing"
    if fault["type"] == "dict_type":
        return f"{path} must be a table, written as [{path}]"
    if fault["type"] != "extra_forbidden":
        return f"{path} = {_quote(fault['input'])}: {cause}"
    if key in table.unbuilt:
        return f"{path} {NOT_BUILT}; {table.unbuilt[key]}"
    if in_band and key in BandsFilter.model_fields:
        return f"{path} belongs in [filter], before the first [[filter.band]]"
    if table is BandsFilter and key in BandTable.model_fields:
        return f"{path} belongs in a [[filter.band]]"
    for where, home in _HOMES.items():
        if key in home.model_fields:
            return f"{path} belongs {where}"
    return f"{path} is not a key here; {suggest(key, table.model_fields)}"


def _quote(value: object) -> str:
    """A value as TOML shows it, cut short, with control characters escaped."""
    try:
        text = json.dumps(value, default=str, ensure_ascii=False)
    except (TypeError, ValueError):
        text = f"<{type(value).__name__}>"
    return text if len(text) <= 60 else f"{text[:57]}..."
