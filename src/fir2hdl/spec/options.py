"""The `[fixed]` and `[core]` tables."""

from typing import Annotated, Literal, Self

from pydantic import PlainValidator, model_validator

from fir2hdl.spec import units
from fir2hdl.spec.choices import (
    MAX_CHANNELS,
    MAX_CLOCKS_PER_SAMPLE,
    MAX_COEFFICIENT_BITS,
    MAX_FRACTION_BITS,
    MAX_LANES,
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
from fir2hdl.spec.fields import Rate, Switch, Table, choose, one_of, whole_number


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
    """None leaves the choice to the tool."""

    architecture: Annotated[Architecture, one_of(Architecture)] | None = None
    clock: Annotated[Rate, PlainValidator(_clock)] | None = None
    lanes: Annotated[int, PlainValidator(whole_number(1, MAX_LANES))] | None = None
    clocks_per_sample: Annotated[int, PlainValidator(whole_number(1, MAX_CLOCKS_PER_SAMPLE))] | None = None
    channels: Annotated[int, PlainValidator(whole_number(1, MAX_CHANNELS))] = 1
    backpressure: Switch | None = None
    reload: Switch = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        shares = (self.clocks_per_sample or 1) > 1
        if (self.lanes or 1) > 1 and (shares or self.architecture is Architecture.SERIAL):
            raise ValueError(
                "lanes are for several samples a clock, and a serial core for the opposite; keep one"
            )
        if shares and self.architecture not in (None, Architecture.SERIAL):
            raise ValueError(
                f'a {self.architecture} core shares nothing over clocks_per_sample; use "serial"'
            )
        if self.reload and self.architecture is Architecture.SHIFT_ADD:
            raise ValueError('shift_add has its taps in its wiring, and cannot reload; use "dsp" or "serial"')
        return self
