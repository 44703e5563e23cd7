"""What a kind of filter hands to the rest of the flow."""

from dataclasses import dataclass

from fir2hdl.approx.problem import Problem
from fir2hdl.estimate.result import Estimate


@dataclass(frozen=True)
class Task:
    problem: Problem
    estimate: Estimate
    description: str
