import pytest

from fir2hdl.target import pll_ice40
from fir2hdl.target.pll_ecp5 import nearest_pll


@pytest.mark.parametrize("megahertz", [25, 48, 100, 122.88, 125, 160, 200, 245.76, 0.048, 1000])
def test_settings_are_legal_and_near(megahertz):
    pll = nearest_pll(25e6, megahertz * 1e6)
    assert 25e6 / pll.input_divider >= 10e6
    assert 400e6 <= pll.vco <= 800e6
    assert max(pll.loop_divider, pll.output_divider) <= 128
    assert pll.frequency == pytest.approx(min(max(megahertz, 3.125), 400) * 1e6, rel=0.015)
    assert pll.frequency <= max(megahertz, 3.125) * 1e6


@pytest.mark.parametrize("megahertz", [25, 50, 80, 100, 125, 160, 200, 250])
def test_common_clocks_are_exact(megahertz):
    assert nearest_pll(25e6, megahertz * 1e6).frequency == megahertz * 1e6


@pytest.mark.parametrize(("wanted", "made"), [(48e6, 48e6), (100e6, 99e6), (25e6, 24.75e6), (1e6, 16.125e6)])
def test_the_ice40s_pll(wanted, made):
    pll = pll_ice40.nearest_pll(12e6, wanted)
    assert 533e6 <= 12e6 * pll.feedback_divider / pll.input_divider == made * 2**pll.output_shift <= 1066e6
