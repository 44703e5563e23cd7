"""Field types that the spec's tables share, with the parsing of what people type."""

import difflib
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainValidator, ValidationInfo

from fir2hdl.spec import units
from fir2hdl.spec.taps import Taps, parse_taps

NOT_BUILT = "is not built yet"


@dataclass(frozen=True)
class Context:
    """What a field needs to know of the rest of the spec."""

    sample_rate: float | None
    folder: Path


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    # Keys of the spec format that this version refuses, each with what to do instead.
    unbuilt: ClassVar[Mapping[str, str]] = {}


def context_of(info: ValidationInfo) -> Context:
    if not isinstance(info.context, Context):
        raise TypeError("make specs with fir2hdl.load_spec()")
    return info.context


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known word of which `word` may be a misspelling."""
    by_lower_case = {name.lower(): name for name in known}
    matches = difflib.get_close_matches(word.lower()[:100], by_lower_case, n=1, cutoff=0.7)
    return by_lower_case[matches[0]] if matches else None


def suggest(word: str, known: Collection[str]) -> str:
    """The way out of an unknown word: the nearest known one, or else all of them."""
    if match := nearest(word, known):
        return f'did you mean "{match}"?'
    return "use one of " + ", ".join(f'"{name}"' for name in known)


def choose(value: object, names: Iterable[str], aliases: Mapping[str, str] = {}) -> str:
    """The name that `value` stands for, in any letter case."""
    known = {name: name for name in names} | dict(aliases)
    word = str(value).strip().lower()
    for spelling, name in known.items():
        if word == spelling.lower():
            return name
    raise ValueError(f"is not a choice here; {suggest(word, known)}")


def one_of(names: Iterable[str], aliases: Mapping[str, str] = {}) -> BeforeValidator:
    return BeforeValidator(lambda value: choose(value, names, aliases))


def whole_number(lowest: int, highest: int, alternative: str = "") -> Callable[[Any], int]:
    def parse(value: Any) -> int:
        if isinstance(value, bool) or not hasattr(value, "__index__") or not lowest <= value <= highest:
            raise ValueError(f"must be a whole number from {lowest} to {highest}{alternative}")
        return int(value)

    return parse


def at_both_edges(parse: Callable[[object], float]) -> Callable[[object], tuple[float, float]]:
    def parse_pair(value: object) -> tuple[float, float]:
        if not isinstance(value, list | tuple):
            return parse(value), parse(value)
        if len(value) != 2:
            raise ValueError("must be one value, or one for each edge of the band")
        return parse(value[0]), parse(value[1])

    return parse_pair


def _switch(value: object) -> bool:
    if not isinstance(value, bool):
        raise ValueError("must be true or false, without quotes")
    return value


def _positive_frequency(value: object, info: ValidationInfo) -> float:
    sample_rate = context_of(info).sample_rate
    frequency = units.parse_frequency(value, sample_rate)
    if sample_rate and not isinstance(value, str) and 0 < frequency < 2e-5:
        raise ValueError(f'a bare number is hertz, so this is tiny; write "{value} MHz", or the unit meant')
    if not 1e-6 <= frequency <= 1e6:
        raise ValueError("must be above 0, between 1e-6 and 1e6 times Nyquist")
    return frequency


def _frequency_range(value: object, info: ValidationInfo) -> tuple[float, float]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("must be two frequencies, [lo, hi]")
    low, high = (units.parse_frequency(edge, context_of(info).sample_rate) for edge in value)
    if high < low:
        raise ValueError("is reversed; the second frequency must be above the first")
    if high > low:
        _positive_frequency(value[1], info)
    if not high - low >= 1e-6:
        raise ValueError("has no width; the second frequency must be above the first, by 1e-6 of Nyquist")
    return low, high


Rate = Annotated[float, PlainValidator(units.parse_rate)]
Frequency = Annotated[float, PlainValidator(_positive_frequency)]
FrequencyRange = Annotated[tuple[float, float], PlainValidator(_frequency_range)]
Ripple = Annotated[float, PlainValidator(units.parse_ripple)]
Attenuation = Annotated[float, PlainValidator(units.parse_attenuation)]
Switch = Annotated[bool, PlainValidator(_switch)]
Delay = Annotated[
    float, PlainValidator(lambda value, info: units.parse_delay(value, context_of(info).sample_rate))
]
TapList = Annotated[Taps, PlainValidator(lambda value, info: parse_taps(value, context_of(info).folder))]
