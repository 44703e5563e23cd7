import random

import pytest
from support import ADC, NRZ, fixed_of, given, random_case

from fir2hdl.fixed.model import sum_range
from fir2hdl.gateware.plan import Plan
from fir2hdl.verify.against_design import deviation_over_bound, make_probe, measure_response
from fir2hdl.verify.stimuli import standard_stimuli


@pytest.mark.parametrize(
    ("wanted", "options"),
    [
        (NRZ, {}),
        (ADC, {}),
        (NRZ, {"coefficient_bits": 20, "output_bits": 12}),
        (given([6, 20, 6]), {}),
        (given([3]), {}),
    ],
)
def test_ties_come_in_both_signs_and_parities(wanted, options):
    fixed = fixed_of(wanted, **options)
    step = 1 << fixed.shift
    ties = [
        total
        for total in fixed.exact_sums(standard_stimuli(fixed, Plan("shift_add"))["ties"])
        if total % step == step // 2
    ]
    assert len({(total > 0, total // step % 2) for total in ties}) == 4


def test_the_worst_case_reaches_both_ends_of_the_range():
    fixed = fixed_of(ADC)
    sums = fixed.exact_sums(standard_stimuli(fixed, Plan("shift_add"))["worst_case"])
    assert (min(sums), max(sums)) == sum_range(fixed.taps, 16)


@pytest.mark.parametrize("seed", range(150))
def test_the_bounds_hold_for_any_correct_core(seed):
    rng = random.Random(seed)
    wanted, options = random_case(rng)
    if seed % 3 == 0:
        wanted, options = (
            NRZ,
            options | {"fraction_bits": None, "gain": rng.choice(["peak", "unity", 12, -30])},
        )
    fixed = fixed_of(wanted, **options)
    noise = standard_stimuli(fixed, Plan("shift_add"))["noise"]
    assert deviation_over_bound(fixed, noise, fixed.filter(noise)) <= 1
    if probe := make_probe(fixed):
        measured = measure_response(fixed, probe, fixed.filter(probe.samples))
        assert abs(measured.error_ratio - fixed.error_ratio) <= measured.resolution


def test_taps_that_happen_to_be_round_do_not_widen_the_bound():
    fixed = fixed_of(given([0.25, 0.5, 0.25]), coefficient_bits=18)
    noise = standard_stimuli(fixed, Plan("shift_add"))["noise"]
    outputs = fixed.filter(noise)
    assert deviation_over_bound(fixed, noise, outputs) <= 1
    assert deviation_over_bound(fixed, noise, [output + 3 for output in outputs]) > 1
