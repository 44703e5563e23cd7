"""Bandwidth extension for an ADC's front end, in magnitude."""

from functools import partial

from fir2hdl.analog.front_end import rc_magnitude
from fir2hdl.approx.problem import Band, Problem, flat
from fir2hdl.errors import InfeasibleError
from fir2hdl.estimate.adc import estimate_adc
from fir2hdl.estimate.dac import rough_order
from fir2hdl.estimate.result import estimate_of
from fir2hdl.kinds.task import Task
from fir2hdl.spec.choices import FilterType
from fir2hdl.spec.filters import AdcFilter
from fir2hdl.spec.units import format_frequency


def adc_task(adc: AdcFilter, sample_rate: float | None) -> Task:
    show = partial(format_frequency, sample_rate=sample_rate)
    analog = partial(rc_magnitude, cutoff=adc.cutoff)
    bands = [Band(0.0, adc.bandwidth, adc.ripple, flat(1.0))]
    description = f"ADC equalizer, cutoff {show(adc.cutoff)}, flat to {show(adc.bandwidth)}"
    if adc.transition is not None and adc.attenuation is not None:
        bands.append(Band(adc.bandwidth + adc.transition, 1.0, adc.attenuation, None))
        description += f", stopband from {show(bands[-1].low)}"
        estimate = estimate_adc(adc.cutoff, adc.bandwidth, adc.transition, adc.ripple, adc.attenuation)
    else:
        # With no stopband the problem has the shape of a DAC's droop in zone 1.
        order = rough_order((0.0, adc.bandwidth), adc.ripple, analog, {1: False})
        estimate = estimate_of(FilterType.I, order, None, ["the published estimate needs a stopband"])

    types = (FilterType.I, FilterType.II) if adc.bandwidth < 1 else (FilterType.I,)
    if adc.order is not None and adc.order % 2 and FilterType.II not in types:
        raise InfeasibleError(
            f"an odd order is Type II, which has a structural zero at {show(1)}, inside the band. "
            "Use an even order, which is Type I."
        )
    return Task(Problem(tuple(bands), analog, 0.0, types), estimate, description)
