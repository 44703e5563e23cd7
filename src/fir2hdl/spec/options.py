"""The `[fixed]` and `[core]` tables."""

from typing import Annotated, Literal

from pydantic import PlainValidator

from fir2hdl.spec import units
from fir2hdl.spec.choices import (
    MAX_COEFFICIENT_BITS,
    MAX_FRACTION_BITS,
    MAX_OUTPUT_BITS,
    MAX_SAMPLE_BITS,
    Architecture,
    Effort,
    GainRule,
    Goal,
    Overflow,
    Rounding,
    SampleFormat,
)
from fir2hdl.spec.fields import Rate, Table, choose, one_of, only, whole_number


def _output_bits(value: object) -> int | Literal["full"]:
    if isinstance(value, str) and value.strip().lower() == "full":
        return "full"
    return whole_number(2, MAX_OUTPUT_BITS, ', or "full"')(value)


def _gain(value: object) -> GainRule | float:
    if isinstance(value, str) and value.strip()[:1].isalpha():
        return GainRule(choose(value, GainRule))
    return units.parse_decibels(value)


def _gain_slack(value: object) -> float:
    decibels = units.parse_decibels(value)
    if decibels < 0:
        raise ValueError("must not be negative; it counts decibels below the gain")
    return decibels


def _clock(value: object) -> float:
    hertz = units.parse_rate(value)
    if hertz < 1000 and not isinstance(value, str):
        raise ValueError(f'a bare number is hertz; write "{hertz:g} MHz", or "{hertz:g} Hz" if you mean that')
    return hertz


class FixedOptions(Table):
    coefficient_bits: Annotated[int, PlainValidator(whole_number(2, MAX_COEFFICIENT_BITS))] | None = None
    fraction_bits: Annotated[int, PlainValidator(whole_number(0, MAX_FRACTION_BITS))] | None = None
    input_bits: Annotated[int, PlainValidator(whole_number(2, MAX_SAMPLE_BITS))] = 16
    output_bits: Annotated[int | Literal["full"], PlainValidator(_output_bits)] | None = None
    gain: Annotated[GainRule | float, PlainValidator(_gain)] | None = None  # a number is in dB
    gain_slack: Annotated[float, PlainValidator(_gain_slack)] | None = None
    rounding: Annotated[Rounding, one_of(Rounding)] = Rounding.HALF_EVEN
    overflow: Annotated[Overflow, one_of(Overflow)] = Overflow.SATURATE
    input_format: Annotated[SampleFormat, one_of(SampleFormat)] = SampleFormat.TWOS_COMPLEMENT
    output_format: Annotated[SampleFormat, one_of(SampleFormat)] = SampleFormat.TWOS_COMPLEMENT
    minimize: Annotated[Goal, one_of(Goal)] = Goal.BITS
    effort: Annotated[Effort, one_of(Effort)] = Effort.NORMAL

    @property
    def scaled_output_bits(self) -> int:
        """The width whose full scale stands for 1: the output's, or the input's if every bit is kept."""
        return self.output_bits if isinstance(self.output_bits, int) else self.input_bits


class CoreOptions(Table):
    architecture: Annotated[Architecture, one_of(Architecture, unbuilt=["serial"])] = Architecture.SHIFT_ADD
    clock: Annotated[Rate, PlainValidator(_clock)] | None = None
    lanes: Annotated[int, only(1)] = 1
    clocks_per_sample: Annotated[int, only(1)] = 1
    channels: Annotated[int, only(1)] = 1
    backpressure: Annotated[bool, only(False)] = False
    reload: Annotated[bool, only(False)] = False
