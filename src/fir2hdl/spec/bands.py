"""One `[[filter.band]]`, as the gains between which the path has to lie."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import model_validator

from fir2hdl.spec import units
from fir2hdl.spec.choices import MIN_RIPPLE
from fir2hdl.spec.fields import Attenuation, FrequencyRange, Table, at_both_edges, key

_Pair = tuple[float, float]
_Mask = Annotated[_Pair, at_both_edges(units.parse_decibels)]


class BandTable(Table):
    range: FrequencyRange = key("The band's two edges.", ...)
    ripple: Annotated[_Pair, at_both_edges(units.parse_ripple)] | None = key(
        "The allowed error of a passband."
    )
    gain: Annotated[_Pair, at_both_edges(units.parse_gain)] | None = key("Of a passband, linear. Default: 1.")
    attenuation: Attenuation | None = key("Of a stopband, in dB.")
    upper: _Mask | None = key("A mask's upper limit in dB: one value, or one for each edge.")
    lower: _Mask | None = key("A mask's lower limit, likewise.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.lower and not self.upper:
            raise ValueError("lower needs upper as well")
        given = [name for name in ("ripple", "attenuation", "upper") if getattr(self, name) is not None]
        if len(given) != 1:
            raise ValueError(
                "give one of ripple, attenuation and upper"
                + (f", not {' and '.join(given)}" if given else "")
            )
        if self.gain and not self.ripple:
            raise ValueError(f"gain goes with ripple, not with {given[0]}")
        if self.lower and min(self.at_edge(edge)[1] for edge in (0, 1)) < MIN_RIPPLE:
            raise ValueError(f"upper must be above lower at both edges, by {2 * MIN_RIPPLE:g} in linear gain")
        return self

    @property
    def passes(self) -> bool:
        """Whether a response of zero would not be the ideal one."""
        return any(self.at_edge(edge)[0] for edge in (0, 1))

    def at_edge(self, edge: int) -> _Pair:
        """The wanted gain and its tolerance, at the lower edge (0) or the upper edge (1)."""
        if self.ripple:
            return self.gain[edge] if self.gain else 1.0, self.ripple[edge]
        if self.upper is None:
            return 0.0, self.attenuation or 0.0
        upper = 10 ** (self.upper[edge] / 20)
        lower = 10 ** (self.lower[edge] / 20) if self.lower else -upper
        return (upper + lower) / 2, (upper - lower) / 2


def check_layout(bands: tuple[BandTable, ...], sample_rate: float | None) -> None:
    """Raises ValueError, which names the bands by their places in the spec."""

    def show(frequency: float) -> str:
        return units.format_frequency(frequency, sample_rate)

    numbered = sorted(enumerate(bands, 1), key=lambda pair: pair[1].range)
    for (first, below), (second, above) in pairwise(numbered):
        edge = above.range[0]
        if below.range[1] > edge:
            raise ValueError(
                f"bands {first} and {second} overlap from {show(edge)} to "
                f"{show(min(below.range[1], above.range[1]))}; move an edge"
            )
        (left, left_room), (right, right_room) = below.at_edge(1), above.at_edge(0)
        if below.range[1] == edge and abs(left - right) >= left_room + right_room:
            raise ValueError(
                f"bands {first} and {second} overlap at {show(edge)}, where no gain meets both; "
                "leave a transition between them"
            )
    last, highest = numbered[-1]
    if highest.range[1] > 1:
        raise ValueError(f"band {last} ends at {show(highest.range[1])}, above Nyquist at {show(1)}")
    if not any(abs(wanted) > room for band in bands for wanted, room in map(band.at_edge, (0, 1))):
        raise ValueError(
            "no band passes anything, so all taps would be zero; add one with ripple, or with upper and lower"
        )
