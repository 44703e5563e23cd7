"""Progress while a run lasts, and the summary at its end."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.status import Status
from rich.text import Text

from fir2hdl import progress
from fir2hdl.report.sections import Report

_QUIET_SECONDS = 3.0


def _console(*, stderr: bool) -> Console:
    # Users' text must not be read as markup, and a path in a log must stay on one line.
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


class _Spinner(progress.Listener):
    def __init__(self, status: Status) -> None:
        self._status, self._title = status, ""

    def step(self, title: str) -> None:
        self._title = title
        self._status.update(Text(title))

    def detail(self, text: str, slow: bool) -> None:
        self._status.update(Text.assemble(self._title, (f"  {text}", "dim")))


class _Lines(progress.Listener):
    """For logs: each step and each long wait, but other details only now and then."""

    def __init__(self, console: Console) -> None:
        self._console, self._last = console, time.monotonic()

    def step(self, title: str) -> None:
        self._console.print(title)
        self._last = time.monotonic()

    def detail(self, text: str, slow: bool) -> None:
        if slow or time.monotonic() - self._last > _QUIET_SECONDS:
            self.step(f"  {text}")


@contextmanager
def showing_progress() -> Iterator[None]:
    console = _console(stderr=True)
    if console.is_terminal:
        with console.status("") as status, progress.reporting_to(_Spinner(status)):
            yield
    else:
        with progress.reporting_to(_Lines(console)):
            yield


def print_error(message: str) -> None:
    _console(stderr=True).print(Text.assemble(("error: ", "bold red"), message))


def print_summary(report: Report, folder: Path, files: list[str]) -> None:
    console = _console(stderr=False)
    console.print(Text.assemble((report["name"], "bold"), f": {report['description']}"))
    rows = list(_rows(report))
    if files:
        rows.append(("Files", f"{', '.join(files)} in {folder}"))
    rows += [("Warning", warning) for warning in report["warnings"]]
    for title, text in rows:
        console.print(Text.assemble((f"  {title:<11}", "yellow" if title == "Warning" else "cyan"), text))


def _rows(report: Report) -> Iterator[tuple[str, str]]:
    estimate = report["estimate"]
    published = "" if estimate["published"] is None else f" (published formula: {estimate['published']:.2f})"
    yield "Estimate", f"order {estimate['order']}, {estimate['multipliers']} multipliers{published}"
    if design := report.get("design"):
        symmetry = f"Type {design['type']}" if design["type"] else "asymmetric"
        yield (
            "Design",
            (f"order {design['order']}, {symmetry}, delay {design['delay']:g} samples, {_error(design)}"),
        )
        failing = [lower for lower in design["lower_orders"] if lower["error_ratio_at_least"] > 1]
        if failing:
            bounds = (
                f"order {lower['order']} has at least {_share(lower['error_ratio_at_least'])}"
                for lower in failing
            )
            yield "", "lower orders fail: " + ", ".join(bounds)
    if fixed := report.get("fixed"):
        yield (
            "Taps",
            f"{fixed['coefficient_bits']} bits, {fixed['fraction_bits']} of them fraction, {_error(fixed)}",
        )
        overflow = f"some inputs {fixed['overflow']}" if fixed["can_overflow"] else "no input can overflow"
        yield (
            "Samples",
            (
                f"{fixed['input_bits']} bits in, {fixed['output_bits']} out, "
                f"insertion loss {fixed['insertion_loss_db']:.2f} dB, {overflow}"
            ),
        )
    if core := report.get("core"):
        yield (
            "Core",
            (
                f"{core['architecture']}, {core['adders']} adders, {core['multipliers']} multipliers, "
                f"latency {core['latency']} clocks"
            ),
        )
    if simulation := report.get("simulation"):
        measured = ""
        if simulation["error_ratio"] is not None:
            measured = f", measured {_error(simulation)} (±{_share(simulation['resolution'])})"
        yield "Verified", f"{simulation['samples']} samples bit-true in {simulation['simulator']}{measured}"
    if board := report.get("board"):
        verdict = f", meets {board['clock_mhz']:g} MHz" if board["clock_mhz"] else ""
        yield "Board", f"{board['description']}: Fmax {board['fmax_mhz']:.0f} MHz{verdict}"
        yield (
            "",
            "core: {logic_cells} logic cells, {flip_flops} flip-flops, {dsp_blocks} DSP".format_map(board),
        )
        yield (
            "",
            "self-test at {pll_mhz:g} MHz: LED {pass_led} is pass, LED {fail_led} fail".format_map(board),
        )


def _share(ratio: float) -> str:
    return f"{ratio:.1%}" if ratio < 10 else f"{ratio:.0%}"


def _error(section: Report) -> str:
    return f"error {_share(section['error_ratio'])} of the limit"
