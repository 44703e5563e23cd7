"""The `shift_add` architecture: the transposed form, behind a pipelined adder graph.

Taps of equal size, as symmetry makes them, take the same product into two places of the chain.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from fir2hdl.fixed.adder_graph import adder_graph
from fir2hdl.fixed.digits import odd_part
from fir2hdl.gateware.pipeline import Pipeline, Term


def shift_add_sum(pipeline: Pipeline, sample: Term, stage: int, taps: Sequence[int]) -> tuple[Term, int]:
    """Σ taps[k]·x[n−k] of the samples at `stage`, and the stage at which that is ready."""
    graph = adder_graph(taps)

    @cache
    def multiple(odd: int, level: int) -> Term:
        if level > graph.depth_of(odd):
            return pipeline.register(multiple(odd, level - 1), f"times_{odd}_stage_{level}")
        if odd == 1:
            return sample
        adder = graph.adders[odd]
        total = pipeline.add(product(adder.left, level - 1), product(adder.right, level - 1))
        # Both operands follow one sample, so the range is narrower than that of a free sum.
        exact = replace(
            total, value=total.value.shift_right(adder.shift), low=odd * sample.low, high=odd * sample.high
        )
        return pipeline.register(exact, f"times_{odd}_stage_{level}")

    def product(constant: int, level: int) -> Term:
        return multiple(odd_part(constant)[0], level).scaled(constant)

    stage += graph.depth
    last = max(index for index, tap in enumerate(taps) if tap)
    total = pipeline.register(product(taps[last], graph.depth), f"sum_{last}", pipeline.gate(stage))
    for index in reversed(range(last)):
        if taps[index]:
            total = pipeline.add(total, product(taps[index], graph.depth))
        total = pipeline.register(total, f"sum_{index}", pipeline.gate(stage))
    return total, stage + 1
