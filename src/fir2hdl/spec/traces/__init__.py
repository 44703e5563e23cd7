"""Frequency responses that the user measured, from Touchstone files and tables."""

from fir2hdl.spec.traces.read import read_trace
from fir2hdl.spec.traces.trace import Trace

__all__ = ["Trace", "read_trace"]
