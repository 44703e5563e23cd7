"""The `dsp` architecture: the direct form, with plain multiplications that any tool maps to its DSP blocks.

Mirrored taps of equal size add or subtract their samples first, and share one multiplier.
"""

from collections.abc import Sequence

from fir2hdl.gateware.pipeline import Pipeline, Term


def dsp_sum(pipeline: Pipeline, sample: Term, stage: int, taps: Sequence[int]) -> tuple[Term, int]:
    """Σ taps[k]·x[n−k] of the samples at `stage`, and the stage at which that is ready."""
    used = [index for index, tap in enumerate(taps) if tap]
    history = [sample]
    for age in range(1, used[-1] + 1):
        history.append(pipeline.register(history[-1], f"past_{age}", pipeline.gate(stage)))

    terms = []
    for index in used:
        tap, mirror = taps[index], used[0] + used[-1] - index
        if mirror == index or abs(taps[mirror]) != abs(tap):
            operand = history[index]
        elif index < mirror:
            operand = pipeline.add(history[index], history[mirror].scaled(taps[mirror] // tap))
        else:
            continue
        operand = pipeline.register(operand, f"operand_{index}")
        terms.append(pipeline.register(pipeline.multiply(operand, tap), f"product_{index}"))
    stage += 2

    while len(terms) > 1:
        stage += 1
        sums = [pipeline.add(*pair) for pair in zip(terms[::2], terms[1::2], strict=False)]
        sums += terms[2 * len(sums) :]
        terms = [pipeline.register(total, f"sum_{place}_stage_{stage}") for place, total in enumerate(sums)]
    return terms[0], stage
