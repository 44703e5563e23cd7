"""The `[filter]` table, one class a kind. Frequencies are fractions of Nyquist, and errors are linear."""

import math
from collections.abc import Mapping
from typing import Annotated, ClassVar, Self

from pydantic import PlainValidator, ValidationInfo, model_validator

from fir2hdl.spec.choices import MAX_ORDER, MAX_ZONE, PULSE_ALIASES, FilterType, Pulse
from fir2hdl.spec.fields import (
    Attenuation,
    Frequency,
    FrequencyRange,
    Ripple,
    Table,
    TapList,
    context_of,
    one_of,
    whole_number,
)
from fir2hdl.spec.units import format_frequency


def _show(frequency: float, info: ValidationInfo) -> str:
    return format_frequency(frequency, context_of(info).sample_rate)


class _DesignedFilter(Table):
    unbuilt: ClassVar[Mapping[str, str]] = {
        "max_gain": "remove it, and read design.peak_gain in the report",
        "response": "remove it to use the ideal analog response",
        "delay": "remove it to get linear phase",
    }

    ripple: Ripple
    order: Annotated[int, PlainValidator(whole_number(0, MAX_ORDER))] | None = None


class DacFilter(_DesignedFilter):
    pulse: Annotated[Pulse, one_of(Pulse, PULSE_ALIASES)]
    zone: Annotated[int, PlainValidator(whole_number(1, MAX_ZONE))] | None = None
    bandwidth: Frequency | None = None
    band: FrequencyRange | None = None
    type: Annotated[FilterType, one_of(FilterType, dict(zip("1234", FilterType, strict=True)))] | None = None

    @property
    def edges(self) -> tuple[float, float]:
        """The band, on the analog frequency axis."""
        if self.band is not None:
            return self.band
        width, zone = self.bandwidth or 0.0, self.zone or 1
        return (0.0, width) if zone == 1 else (zone - 0.5 - width / 2, zone - 0.5 + width / 2)

    @property
    def band_zone(self) -> int:
        return math.floor(self.edges[0]) + 1

    @model_validator(mode="after")
    def _check(self, info: ValidationInfo) -> Self:
        if (self.band is None) == (self.bandwidth is None):
            raise ValueError("give either bandwidth or band = [lo, hi]")
        if self.bandwidth is not None and self.bandwidth > 1:
            raise ValueError(
                f"bandwidth is {_show(self.bandwidth, info)}, but a Nyquist zone is {_show(1, info)} wide"
            )
        zone = self.band_zone
        if zone > MAX_ZONE:
            raise ValueError(f"band lies above zone {MAX_ZONE}, which ends at {_show(MAX_ZONE, info)}")
        if self.edges[1] > zone:
            raise ValueError(f"band must stay inside one Nyquist zone, but it crosses {_show(zone, info)}")
        if self.zone not in (None, zone):
            raise ValueError(f"zone is {self.zone}, but band lies in zone {zone}; remove zone")
        if self.type and self.order is not None and self.type.nearest_order(self.order) != self.order:
            raise ValueError(
                f"order is {self.order}, but Type {self.type} has {'odd' if self.type.parity else 'even'} "
                f"orders from {self.type.lowest_order}; change order or remove type"
            )
        return self


class AdcFilter(_DesignedFilter):
    cutoff: Frequency
    bandwidth: Frequency
    transition: Frequency | None = None
    attenuation: Attenuation | None = None
    correct: Annotated[str, one_of(["magnitude"], unbuilt=["magnitude+phase"])] = "magnitude"

    @model_validator(mode="after")
    def _check(self, info: ValidationInfo) -> Self:
        if (self.transition is None) != (self.attenuation is None):
            raise ValueError("transition and attenuation go together; give both or neither")
        if self.bandwidth > 1:
            raise ValueError(f"bandwidth is {_show(self.bandwidth, info)}, above Nyquist at {_show(1, info)}")
        if self.transition is not None and self.bandwidth + self.transition > 1 - 1e-9:
            raise ValueError(
                f"bandwidth and transition reach {_show(self.bandwidth + self.transition, info)}, which "
                f"leaves no stopband below Nyquist at {_show(1, info)}; narrow one of them"
            )
        return self


class TapsFilter(Table):
    taps: TapList
    ripple: Ripple | None = None

    @property
    def integers(self) -> tuple[int, ...] | None:
        """The taps, if they are to be kept exactly."""
        return tuple(map(int, self.taps)) if isinstance(self.taps[0], int) else None


Filter = DacFilter | AdcFilter | TapsFilter
KINDS: Mapping[str, type[Filter]] = {"dac": DacFilter, "adc": AdcFilter, "taps": TapsFilter}
UNBUILT_KINDS = ("bands",)
