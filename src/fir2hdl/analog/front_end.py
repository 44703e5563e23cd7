"""An ADC's front end."""

import numpy as np
from numpy.typing import NDArray


def rc_magnitude(frequency: NDArray[np.float64], cutoff: float) -> NDArray[np.float64]:
    """The magnitude of a first-order lowpass whose −3 dB point is `cutoff`."""
    return np.asarray(1 / np.hypot(1, frequency / cutoff))
