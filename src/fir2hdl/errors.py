"""The ways in which a run can fail, each with its exit code."""

INTERRUPTED = 130


class Fir2hdlError(Exception):
    """A failure whose message is written for the user."""

    exit_code = 1


class SpecError(Fir2hdlError, ValueError):
    """The spec or the command line is wrong."""

    exit_code = 2


class InfeasibleError(Fir2hdlError):
    """The spec is well formed, but no filter within the limits meets it."""

    exit_code = 3


class OutOfReachError(InfeasibleError):
    """Its message names no value that would work, so one is worth a search."""


class HardwareError(Fir2hdlError):
    """The hardware failed a check: a mismatch, the fit or the timing."""

    exit_code = 4


class ToolError(Fir2hdlError):
    """An outside tool is missing or broke."""

    exit_code = 5
