"""A whole filter, from the bits of an input sample to the bits of an output sample."""

from typing import Any

from amaranth import Cat, Module, Shape, Value

from fir2hdl.fixed.model import IntegerFilter, signed_range
from fir2hdl.gateware.dsp import dsp_sum
from fir2hdl.gateware.pipeline import Pipeline, Term
from fir2hdl.gateware.requantize import requantize
from fir2hdl.gateware.shift_add import shift_add_sum
from fir2hdl.spec.choices import Architecture, SampleFormat

_SUMS = {Architecture.SHIFT_ADD: shift_add_sum, Architecture.DSP: dsp_sum}


def sample_shape(bits: int, sample_format: SampleFormat) -> Shape:
    return Shape(bits, signed=sample_format is SampleFormat.TWOS_COMPLEMENT)


class Datapath:
    """Built at once, so that its latency and its counts are read from the structure itself."""

    def __init__(self, model: IntegerFilter, architecture: Architecture, valid: Value, word: Any) -> None:
        self._pipeline = pipeline = Pipeline(valid)
        sample = Term(_recode(word, model.input_format).as_signed(), *signed_range(model.input_bits))
        total, stage = _SUMS[architecture](pipeline, pipeline.register(sample, "sample"), 1, model.taps)
        result, self.latency = requantize(pipeline, total, stage, model)
        self.adders, self.multipliers = pipeline.adders, pipeline.multipliers
        self._valid = pipeline.valid(self.latency)
        self._result = _recode(result, model.output_format)
        if model.output_format is SampleFormat.TWOS_COMPLEMENT:
            self._result = self._result.as_signed()

    def drive(self, m: Module, valid: Any, word: Any) -> None:
        """Puts the logic into `m`. A wider `word` is filled with the sign, or zeros for offset binary."""
        self._pipeline.add_to(m)
        m.d.comb += [valid.eq(self._valid), word.eq(self._result)]


def _recode(word: Any, sample_format: SampleFormat) -> Any:
    """Between the format and two's complement, either way."""
    return Cat(word[:-1], ~word[-1]) if sample_format is SampleFormat.OFFSET_BINARY else word
