import pytest
from support import ADC, NRZ, adc_of_row, dac_of_row, design_of, reference_rows, spec_of

from fir2hdl import estimate_order


@pytest.mark.parametrize(
    ("table", "to_filter"), [("dac_orders.csv", dac_of_row), ("adc_orders.csv", adc_of_row)]
)
def test_every_reference_row(table, to_filter):
    for row in reference_rows(table):
        estimate = estimate_order(spec_of(to_filter(row)))
        assert f"{estimate.published:.2f}" == f"{float(row['published_estimate']):.2f}", row
        assert abs(estimate.order - estimate.published) <= 1
        assert not estimate.warnings


def test_the_reference_covers_the_whole_table():
    assert len({(row["pulse"], row["zone"], row["type"]) for row in reference_rows("dac_orders.csv")}) == 22


@pytest.mark.parametrize(
    ("wanted", "warning"),
    [
        (
            NRZ | {"bandwidth": 0.98},
            "bandwidth over Nyquist is 0.98, outside the published range of 0.04 to 0.96",
        ),
        (NRZ | {"bandwidth": 1}, "outside the published range"),
        (NRZ | {"ripple": 1e-7}, "ripple is 1e-07, outside"),
        (NRZ | {"type": "II", "ripple": 1 / 5.3295}, "outside the published range"),  # the formula's pole
        (NRZ | {"zone": 2}, "no order estimate is published for nrtz in zone 2"),
        ({"kind": "dac", "pulse": "rf", "band": [1.1, 1.6], "ripple": 0.01}, "centred"),
        (ADC | {"transition": 0.02}, "transition over Nyquist is 0.02, outside"),
        (ADC | {"cutoff": 0.4}, "bandwidth over cutoff is 2, outside"),
        (ADC | {"transition": None, "attenuation": None, "ripple": 1e-3}, "needs a stopband"),
    ],
)
def test_outside_the_range_it_says_so_and_stays_useful(wanted, warning):
    estimate, order = estimate_order(spec_of(wanted)), design_of(wanted).order
    assert warning in estimate.warnings[0]
    assert abs(estimate.order - order) <= 6 + 0.3 * order
