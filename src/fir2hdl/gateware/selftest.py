"""A self-test for the board: a pseudo-random source, the core, and a signature of its output."""

import operator
from collections.abc import Iterator
from functools import reduce
from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from fir2hdl.fixed.model import IntegerFilter

# x^127 + x^63 + 1 is primitive, and gives up to 64 fresh bits a clock for one XOR each.
_SOURCE_BITS, _SOURCE_TAP = 127, 63
_SOURCE_SEED = 0x243F6A8885A308D313198A2E03707344  # digits of π, so that the first samples are already noise
_SIGNATURE_BITS, _SIGNATURE_POLYNOMIAL, _SIGNATURE_SEED = 32, 0x04C11DB7, 0xFFFFFFFF


def sample_count(model: IntegerFilter) -> int:
    """A power of two that takes every tap through many samples."""
    return max(1024, 1 << (2 * len(model.taps)).bit_length())


def source_words(bits: int, count: int) -> Iterator[int]:
    state, mask = _SOURCE_SEED, (1 << bits) - 1
    for _ in range(count):
        yield state & mask
        state = state >> bits | ((state ^ state >> _SOURCE_TAP) & mask) << _SOURCE_BITS - bits


def expected_signature(model: IntegerFilter) -> int:
    samples = map(model.input_sample, source_words(model.input_bits, sample_count(model)))
    signature, mask = _SIGNATURE_SEED, (1 << _SIGNATURE_BITS) - 1
    for word in map(model.output_word, model.filter(samples)):
        signature = (signature << 1 & mask) ^ (
            _SIGNATURE_POLYNOMIAL if signature >> _SIGNATURE_BITS - 1 else 0
        )
        for start in range(0, model.output_bits, _SIGNATURE_BITS):
            signature ^= word >> start & mask
    return signature


class SelfTest(wiring.Component):  # type: ignore[misc]
    """Runs once after reset. Within `duration` clocks either `passed` or `failed` goes high and stays.

    `core` has the members of `axis_signature(model)`. The verdict's time is fixed, so a dead core fails.
    """

    passed: Signal
    failed: Signal

    def __init__(self, model: IntegerFilter, core: Any) -> None:
        super().__init__({"passed": Out(1), "failed": Out(1)})
        self._model, self._core = model, core
        self._samples = sample_count(model)
        self._drain = 64  # clocks; a power of two above any core's latency
        self.duration = self._samples + self._drain + 4

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = core = self._core
        bits = self._model.input_bits

        timer, sending, done = Signal(range(2 * self._samples)), Signal(), Signal()
        sent = timer[-1]
        m.d.sync += [
            timer.eq(timer + 1),
            sending.eq(~sent & ~done),
            done.eq(done | sent & timer[self._drain.bit_length() - 1]),
        ]
        source = Signal(_SOURCE_BITS, init=_SOURCE_SEED)
        advanced = Cat(source[bits:], source[:bits] ^ source[_SOURCE_TAP:][:bits])
        m.d.sync += source.eq(Mux(sending, advanced, source))
        m.d.comb += [core.s_axis_tvalid.eq(sending), core.s_axis_tdata.eq(source[:bits])]

        word = core.m_axis_tdata[: self._model.output_bits]
        chunks = [word[start : start + _SIGNATURE_BITS] for start in range(0, len(word), _SIGNATURE_BITS)]
        folded, arrived = Signal(_SIGNATURE_BITS, reset_less=True), Signal()
        signature = Signal(_SIGNATURE_BITS, init=_SIGNATURE_SEED)
        stepped = Cat(0, signature[:-1]) ^ Mux(signature[-1], _SIGNATURE_POLYNOMIAL, 0) ^ folded
        m.d.sync += [
            folded.eq(reduce(operator.xor, chunks)),
            arrived.eq(core.m_axis_tvalid),
            signature.eq(Mux(arrived, stepped, signature)),
        ]

        # Compared in two stages, so that the test is never what limits the clock.
        difference = signature ^ expected_signature(self._model)
        wrong_nibbles, wrong = Signal(_SIGNATURE_BITS // 4, reset_less=True), Signal(reset_less=True)
        m.d.sync += [
            wrong_nibbles.eq(Cat(difference.word_select(n, 4).any() for n in range(len(wrong_nibbles)))),
            wrong.eq(wrong_nibbles.any()),
            self.passed.eq(done & ~wrong),
            self.failed.eq(done & wrong),
        ]
        return m
