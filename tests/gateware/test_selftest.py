from dataclasses import replace

import pytest
from amaranth import Module
from amaranth.lib import wiring
from support import NRZ, fixed_of, given

from fir2hdl.gateware.axis import AxisCore, axis_signature
from fir2hdl.gateware.selftest import SelfTest
from fir2hdl.verify.selftest import selftest_verdict

PASS, FAIL = (True, False), (False, True)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"input_bits": 3, "output_bits": 5, "output_format": "offset_binary"},
        {"input_bits": 64, "output_bits": "full", "input_format": "offset_binary"},
    ],
)
def test_a_good_core_passes(options):
    fixed = fixed_of(NRZ, **options)
    assert selftest_verdict(SelfTest(fixed, AxisCore(fixed, "shift_add"))) == PASS


def test_a_wrong_tap_fails():
    fixed = fixed_of(given([1, 200, 1]))
    assert selftest_verdict(SelfTest(fixed, AxisCore(replace(fixed, taps=(1, 200, 2)), "dsp"))) == FAIL


def test_a_dead_core_fails():
    class Dead(wiring.Component):
        def elaborate(self, platform):
            return Module()

    fixed = fixed_of(NRZ)
    assert selftest_verdict(SelfTest(fixed, Dead(axis_signature(fixed)))) == FAIL
