"""The steps in order. Late steps import their libraries as they run, so early ones answer at once."""

from __future__ import annotations

from enum import IntEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from fir2hdl import progress
from fir2hdl.errors import SpecError
from fir2hdl.kinds import task_for
from fir2hdl.report import sections
from fir2hdl.report.outcome import COMPANION_ENDINGS, Outcome

if TYPE_CHECKING:
    from fir2hdl.fixed.result import FixedFilter
    from fir2hdl.spec.load import Spec
    from fir2hdl.verify.settings import Settings


class Depth(IntEnum):
    ESTIMATE = 0
    DESIGN = 1
    EXPORT = 2
    VERIFY = 3
    BUILD = 4


def run(
    depth: Depth,
    spec: Spec,
    out: Path,
    *,
    settings: Settings | None = None,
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
    results = _results(spec, settings)
    read = folder.among(
        results, [*spec.files, *([settings.capture] if settings and settings.capture else [])]
    )
    if read and depth >= Depth.EXPORT:
        raise SpecError(
            f"this run reads {out / read[0]}, and would replace it; rename it, or choose another --out"
        )
    folder.retire(name for name in results if name not in read)
    outcome = Outcome(sections.opening(spec, task_for(spec)))

    progress.step("Designing")
    design = design_filter(spec)
    progress.step("Quantizing")
    fixed = quantize(design)
    outcome.add_filter(fixed)
    if depth >= Depth.EXPORT:
        make_hardware(fixed, request, outcome, folder)
    outcome.publish(folder, partial(_page, fixed, outcome))
    return outcome


def finish(
    fixed: FixedFilter, outcome: Outcome, out: Path, settings: Settings | None, board: str | None
) -> None:
    """The steps from the export on, for taps that are already found."""
    from fir2hdl.hardware import Request, make_hardware
    from fir2hdl.report.folder import OutputFolder

    spec, folder = fixed.design.spec, OutputFolder(out)
    folder.retire(_results(spec, settings))
    make_hardware(fixed, Request.read(spec, settings, board, 1), outcome, folder)
    outcome.publish(folder, partial(_page, fixed, outcome))


def _page(fixed: FixedFilter, outcome: Outcome) -> bytes:
    from fir2hdl.report.page.assemble import filter_page

    return filter_page(fixed, outcome.report, outcome.simulated)


def _results(spec: Spec, settings: Settings | None) -> list[str]:
    """Of any earlier run. A check of given Verilog leaves the export alone, which it may be checking."""
    endings = [".fst", ".vcd", "_output.csv", "_output.npy", "_output.wav"]
    if not (settings and settings.verilog):
        endings += [".v", "_ecp5.v", ".bit", ".bin", *COMPANION_ENDINGS]
    return ["report.json", "report.html", "results.xml", *(spec.name + ending for ending in endings)]


def reload(core_report: Path, spec: Spec, out: Path) -> Outcome:
    """Its report has a name of its own, so that it never replaces the core's."""
    from fir2hdl.reload import read_core, taps_for, word_lines, words_of
    from fir2hdl.report.folder import OutputFolder

    core, folder = read_core(core_report), OutputFolder(out)
    stem = f"{spec.name}.taps"
    folder.retire([f"{stem}.{ending}" for ending in ("hex", "html", "json")])
    progress.step("Designing for the core")
    fixed = taps_for(core, spec)
    outcome = Outcome(sections.opening(spec, task_for(spec)))
    outcome.add_filter(fixed)
    words = words_of(fixed, core.bank)
    outcome.add(
        "reload", {"core": core.name, "count": len(words), "word_bits": core.bank.bits, "words": words}
    )
    outcome.files[f"{stem}.hex"] = word_lines(words, core.bank.bits).encode()
    outcome.publish(folder, partial(_page, fixed, outcome), stem)
    return outcome
