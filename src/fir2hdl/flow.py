"""The steps in order. Late steps import their libraries as they run, so early ones answer at once."""

from __future__ import annotations

from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING

from fir2hdl import progress
from fir2hdl.kinds import task_for
from fir2hdl.report import sections
from fir2hdl.report.outcome import Outcome

if TYPE_CHECKING:
    from fir2hdl.spec.load import Spec


class Depth(IntEnum):
    ESTIMATE = 0
    DESIGN = 1
    EXPORT = 2
    VERIFY = 3
    BUILD = 4


def run(spec: Spec, depth: Depth, out: Path, *, board: str = "ecp5", simulator: str | None = None) -> Outcome:
    """Runs every step down to `depth`. Results reach `out` only if all of them succeed."""
    if depth is Depth.ESTIMATE:
        return Outcome(sections.opening(spec, task_for(spec)))
    from fir2hdl.design import design_filter
    from fir2hdl.fixed.quantize import quantize
    from fir2hdl.report.folder import OutputFolder
    from fir2hdl.target.boards import find_board

    target = find_board(board) if depth is Depth.BUILD else None
    folder = OutputFolder(out)
    folder.retire(
        ["report.json", "results.xml", *(spec.name + ending for ending in (".v", "_ecp5.v", ".bit"))]
    )
    outcome = Outcome(sections.opening(spec, task_for(spec)))

    progress.step("Designing")
    design = design_filter(spec)
    progress.step("Quantizing")
    fixed = quantize(design)
    outcome.add_filter(fixed)
    if depth >= Depth.EXPORT:
        from fir2hdl.hardware import make_hardware

        make_hardware(fixed, outcome, folder, verify=depth >= Depth.VERIFY, simulator=simulator, board=target)
    outcome.publish(folder, "report.json")
    return outcome


def reload(spec: Spec, core_report: Path, out: Path) -> Outcome:
    """Its report has a name of its own, so that it never replaces the core's."""
    from fir2hdl.reload import read_core, taps_for, word_lines
    from fir2hdl.report.folder import OutputFolder

    core, folder = read_core(core_report), OutputFolder(out)
    words_file, report_file = f"{spec.name}.taps.hex", f"{spec.name}.taps.json"
    folder.retire([words_file, report_file])
    progress.step("Designing for the core")
    fixed = taps_for(core, spec)
    outcome = Outcome(sections.opening(spec, task_for(spec)))
    outcome.add_filter(fixed)
    words = fixed.taps[: core.bank.words]
    outcome.add(
        "reload", {"core": core.name, "count": len(words), "word_bits": core.bank.bits, "words": words}
    )
    outcome.files[words_file] = word_lines(fixed, core.bank).encode()
    outcome.publish(folder, report_file)
    return outcome
