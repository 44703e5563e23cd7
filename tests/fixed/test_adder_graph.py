import random

import pytest

from fir2hdl.fixed.adder_graph import AdderGraph, odd_part, signed_digits


@pytest.mark.parametrize("bits", [4, 10, 18, 40, 63])
def test_builds_every_constant_at_the_least_depth_with_no_more_adders_than_signed_digits(bits):
    rng = random.Random(bits)
    constants = [rng.randrange(1, 2**bits) * rng.choice([-1, 1]) for _ in range(40)]
    graph = AdderGraph(constants)
    digits = [len(signed_digits(constant)) for constant in constants]
    assert 2 ** (graph.depth - 1) < max(digits) <= 2**graph.depth
    assert all(graph.depth_of(constant) <= graph.depth for constant in constants)
    for odd, adder in graph.adders.items():
        assert adder.left + adder.right == odd == odd_part(odd)[0]
        assert max(graph.depth_of(adder.left), graph.depth_of(adder.right)) < adder.depth
    assert len(graph.adders) <= sum(digits) - len(digits)
