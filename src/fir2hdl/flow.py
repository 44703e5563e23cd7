"""The steps in order. Late steps import their libraries as they run, so early ones answer at once."""

from __future__ import annotations

from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING

from fir2hdl import progress
from fir2hdl.kinds import task_for
from fir2hdl.report import sections
from fir2hdl.report.outcome import COMPANION_ENDINGS, Outcome

if TYPE_CHECKING:
    from fir2hdl.spec.load import Spec
    from fir2hdl.verify.settings import Settings


class Depth(IntEnum):
    ESTIMATE = 0
    DESIGN = 1
    EXPORT = 2
    VERIFY = 3
    BUILD = 4


def run(
    spec: Spec,
    depth: Depth,
    out: Path,
    settings: Settings | None = None,
    *,
    board: str | None = None,
    seeds: int = 1,
) -> Outcome:
    """Runs every step down to `depth`. Results reach `out` only if all of them succeed."""
    if depth is Depth.ESTIMATE:
        return Outcome(sections.opening(spec, task_for(spec)))
    from fir2hdl.design import design_filter
    from fir2hdl.fixed.quantize import quantize
    from fir2hdl.report.folder import OutputFolder

    if depth >= Depth.EXPORT:
        from fir2hdl.hardware import Request, make_hardware

        request = Request.read(spec, settings, board, seeds)
    folder = OutputFolder(out)
    folder.retire(_results(spec, settings))
    outcome = Outcome(sections.opening(spec, task_for(spec)))

    progress.step("Designing")
    design = design_filter(spec)
    progress.step("Quantizing")
    fixed = quantize(design)
    outcome.add_filter(fixed)
    if depth >= Depth.EXPORT:
        make_hardware(fixed, request, outcome, folder)
    outcome.publish(folder, "report.json")
    return outcome


def _results(spec: Spec, settings: Settings | None) -> list[str]:
    """Of any earlier run. A check of given Verilog leaves the export alone, which it may be checking."""
    endings = [".fst", ".vcd", "_output.csv", "_output.npy", "_output.wav"]
    if not (settings and settings.verilog):
        endings += [".v", "_ecp5.v", ".bit", ".bin", *COMPANION_ENDINGS]
    return ["report.json", "results.xml", *(spec.name + ending for ending in endings)]


def reload(spec: Spec, core_report: Path, out: Path) -> Outcome:
    """Its report has a name of its own, so that it never replaces the core's."""
    from fir2hdl.reload import read_core, taps_for, word_lines, words_of
    from fir2hdl.report.folder import OutputFolder

    core, folder = read_core(core_report), OutputFolder(out)
    words_file, report_file = f"{spec.name}.taps.hex", f"{spec.name}.taps.json"
    folder.retire([words_file, report_file])
    progress.step("Designing for the core")
    fixed = taps_for(core, spec)
    outcome = Outcome(sections.opening(spec, task_for(spec)))
    outcome.add_filter(fixed)
    words = words_of(fixed, core.bank)
    outcome.add(
        "reload", {"core": core.name, "count": len(words), "word_bits": core.bank.bits, "words": words}
    )
    outcome.files[words_file] = word_lines(words, core.bank.bits).encode()
    outcome.publish(folder, report_file)
    return outcome
