"""The named choices and the limits of a spec."""

from enum import StrEnum

MAX_ORDER = 4096
MAX_ASYMMETRIC_ORDER = 512
MAX_BANDS = 64
MAX_LANES = MAX_CHANNELS = 64
MAX_CLOCKS_PER_SAMPLE = 10**9
MAX_PARALLEL_TAPS = 1 << 15  # times lanes and channels
MAX_ZONE = 6
MAX_SAMPLE_BITS = 64
MAX_COEFFICIENT_BITS = 64
MAX_FRACTION_BITS = 96
MAX_OUTPUT_BITS = 160
MAX_FILE_BYTES = 1 << 20
# Double precision leaves the solver about five digits below this error.
MIN_RIPPLE = 1e-10


class Pulse(StrEnum):
    NRTZ = "nrtz"
    RTZ = "rtz"
    RTC = "rtc"
    RTCZ = "rtcz"


# The short names come first, and then those of data sheets.
PULSE_ALIASES = {
    **{"nrz": "nrtz", "zoh": "nrtz", "rz": "rtz", "rf": "rtc", "mix": "rtc", "rfz": "rtcz"},
    **dict.fromkeys(("normal", "normal mode", "nrz mode", "non-return-to-zero", "zero-order hold"), "nrtz"),
    **dict.fromkeys(("rz mode", "rtz mode", "return-to-zero"), "rtz"),
    **dict.fromkeys(("mix-mode", "mixed", "mixed mode", "rf mode", "return-to-complement"), "rtc"),
    **dict.fromkeys(("rfz mode", "return-to-complement-to-zero"), "rtcz"),
}


class FilterType(StrEnum):
    """The four types of linear-phase FIR filter."""

    I = "I"  # noqa: E741
    II = "II"
    III = "III"
    IV = "IV"

    @classmethod
    def of(cls, order: int, *, antisymmetric: bool) -> "FilterType":
        return list(cls)[2 * antisymmetric + order % 2]

    @property
    def antisymmetric(self) -> bool:
        return self in (FilterType.III, FilterType.IV)

    @property
    def parity(self) -> int:
        return int(self in (FilterType.II, FilterType.IV))

    @property
    def lowest_order(self) -> int:
        return 2 if self is FilterType.III else self.parity

    def free_taps(self, order: int) -> int:
        """How many taps the symmetry leaves free, which is also the number of products."""
        return order // 2 + (self is not FilterType.III)

    def nearest_order(self, order: float) -> int:
        return max(self.lowest_order, 2 * round((order - self.parity) / 2) + self.parity)

    def has_zero_at(self, zone_edge: int) -> bool:
        """Whether every filter of this type is zero at that multiple of Nyquist."""
        if zone_edge % 2 == 0:
            return self.antisymmetric
        return self in (FilterType.II, FilterType.III)


def count_free_taps(filter_type: FilterType | None, order: int) -> int:
    """With no type there is no symmetry, and all are free."""
    return filter_type.free_taps(order) if filter_type else order + 1


class Correction(StrEnum):
    MAGNITUDE = "magnitude"
    MAGNITUDE_AND_PHASE = "magnitude+phase"


class Symmetry(StrEnum):
    EVEN = "even"
    ODD = "odd"


class GainRule(StrEnum):
    UNITY = "unity"
    PEAK = "peak"
    SAFE = "safe"


class Goal(StrEnum):
    BITS = "bits"
    ADDERS = "adders"


class Effort(StrEnum):
    QUICK = "quick"
    NORMAL = "normal"
    BEST = "best"


class Rounding(StrEnum):
    HALF_EVEN = "half_even"  # 0.5 -> 0, 1.5 -> 2, -0.5 -> 0
    HALF_UP = "half_up"  # 0.5 -> 1, -0.5 -> 0, -1.5 -> -1
    FLOOR = "floor"  # 0.5 -> 0, -0.5 -> -1


class Overflow(StrEnum):
    SATURATE = "saturate"
    WRAP = "wrap"


class SampleFormat(StrEnum):
    TWOS_COMPLEMENT = "twos_complement"
    OFFSET_BINARY = "offset_binary"


class Architecture(StrEnum):
    SHIFT_ADD = "shift_add"
    DSP = "dsp"
    SERIAL = "serial"
