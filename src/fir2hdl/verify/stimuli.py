"""The stimuli, and what the model says that the core must make of them."""

import random
from collections.abc import Sequence
from enum import Enum
from itertools import groupby

from fir2hdl.fixed.digits import odd_part
from fir2hdl.fixed.model import IntegerFilter, signed_range, wrap
from fir2hdl.gateware.axis import slot_bits
from fir2hdl.spec.choices import SampleFormat
from fir2hdl.verify.scenario import Scenario

SEED = 1
_NOISE_SAMPLES = 400
_TIE_DRAWS = 1 << 15


class Event(Enum):
    """A clock that brings no sample."""

    GAP = "gap"
    RESET = "reset"


Stimulus = Sequence[int | Event]


def standard_stimuli(model: IntegerFilter) -> dict[str, Stimulus]:
    rng = random.Random(SEED)
    low, high = signed_range(model.input_bits)
    length = len(model.taps)
    silence = [0] * length

    def noise(count: int, divisor: int = 1) -> list[int]:
        return [rng.randint(low // divisor, high // divisor) for _ in range(count)]

    def worst_case(sign: int) -> list[int]:
        return [high if tap * sign > 0 else low for tap in reversed(model.taps)]

    gapped: list[int | Event] = []
    for sample in noise(length + _NOISE_SAMPLES // 2):
        gapped += [sample, *[Event.GAP] * rng.choice((0, 0, 0, 0, 0, 1, 1, 1, 2, 3))]
    gapped.insert(length, Event.GAP)
    return {
        "impulse": [high, *silence, low, *silence, 1, *silence],
        "step": [high] * (length + 1) + [low] * (length + 1) + silence,
        "worst_case": worst_case(1) + worst_case(-1) + silence,
        "ties": tie_samples(model, rng) or silence,
        # The quiet half shows the low bits even of a filter that mostly saturates.
        "noise": noise(length + _NOISE_SAMPLES) + noise(length + _NOISE_SAMPLES // 2, _loudness(model)),
        "gaps": [*gapped, *[Event.GAP] * 40, *noise(4)],
        "reset": [
            *noise(length + 30),
            Event.RESET,
            *noise(length + 30),
            *(Event.RESET, Event.RESET, Event.GAP),
            *noise(3),
            Event.RESET,
            *noise(length + 3),
        ],
    }


def _loudness(model: IntegerFilter) -> int:
    """By how much to turn noise down so that no output overflows."""
    reach = sum(map(abs, model.taps)) << model.input_bits
    return 2 + (reach >> model.shift + model.output_bits)


def count_ties(model: IntegerFilter, samples: Sequence[int]) -> int:
    if model.shift <= 0:
        return 0
    return sum(total % (1 << model.shift) == 1 << model.shift - 1 for total in model.exact_sums(samples))


def tie_samples(model: IntegerFilter, rng: random.Random) -> list[int]:
    """Sums exactly halfway, above an even and an odd result and of both signs, and their nearest neighbours.

    Noise meets a tie once in 2^shift samples, so these are solved for. Empty if the taps allow none.
    """
    used = sorted((index for index, tap in enumerate(model.taps) if tap), key=lambda k: abs(model.taps[k]))
    solved = min(used, key=lambda index: odd_part(model.taps[index])[1])
    step_bits = odd_part(model.taps[solved])[1]
    if model.shift <= step_bits:
        return []
    half, step = 1 << model.shift - 1, 1 << step_bits
    samples = []
    for target in (half, 3 * half, half + step, half - step):
        window = _window_summing_to(target, model, solved, used, rng)
        if window is not None:
            samples += [*reversed(window), *(-sample for sample in reversed(window))]
    return samples


def _window_summing_to(
    target: int, model: IntegerFilter, solved: int, used: list[int], rng: random.Random
) -> list[int] | None:
    """Samples, newest first, whose sum is positive, and `target` modulo 2^(shift + 1)."""
    high = signed_range(model.input_bits)[1]
    step_bits = odd_part(model.taps[solved])[1]
    modulus_bits = model.shift + 1 - step_bits
    inverse = pow(model.taps[solved] >> step_bits, -1, 1 << modulus_bits)
    free = [index for index in used if index != solved][:6]
    quiet = max(1, high // _loudness(model))
    laps = quiet >> modulus_bits
    for _ in range(_TIE_DRAWS):
        drawn = {index: rng.randint(-quiet, quiet) for index in free}
        rest = sum(model.taps[index] * sample for index, sample in drawn.items())
        drawn[solved] = wrap((target - rest >> step_bits) * inverse, modulus_bits)
        drawn[solved] += rng.randint(-laps, laps) << modulus_bits
        if abs(drawn[solved]) <= high and rest + model.taps[solved] * drawn[solved] > 0:
            return [drawn.get(index, 0) for index in range(len(model.taps))]
    return None


def runs_of(stimulus: Stimulus) -> list[list[int]]:
    """The samples between resets."""
    runs = groupby(stimulus, key=lambda event: event is Event.RESET)
    return [[event for event in run if isinstance(event, int)] for is_reset, run in runs if not is_reset]


def make_scenario(name: str, stimulus: Stimulus, model: IntegerFilter, latency: int) -> Scenario:
    """Spare bits, gaps and resets carry junk, which the core has to ignore."""
    rng = random.Random(SEED)
    # The idle clocks at the end let the last beat out, and show any beat too many.
    events: list[int | Event] = [Event.RESET, *stimulus, *[Event.GAP] * (latency + 4)]
    outputs = iter([output for run in runs_of(events) for output in model.filter(run)])
    expected: list[int | None] = [None] * len(events)
    tdata = []
    for clock, event in enumerate(events):
        word = rng.getrandbits(slot_bits(model.input_bits))
        if isinstance(event, int):
            word = word >> model.input_bits << model.input_bits | model.input_word(event)
            expected[clock + latency] = _output_slot(next(outputs), model)
        elif event is Event.RESET:
            expected[clock + 1 : clock + latency] = [None] * (latency - 1)
        tdata.append(word)
    return Scenario(
        name,
        rst=[int(event is Event.RESET) for event in events],
        tvalid=[int(event is not Event.GAP) for event in events],
        tdata=tdata,
        expected=expected,
    )


def _output_slot(sample: int, model: IntegerFilter) -> int:
    if model.output_format is SampleFormat.OFFSET_BINARY:
        return model.output_word(sample)
    return sample % (1 << slot_bits(model.output_bits))
