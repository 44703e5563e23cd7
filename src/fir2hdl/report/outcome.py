"""The report and the files of a run, as they grow."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from fir2hdl.report import sections

if TYPE_CHECKING:
    from fir2hdl.fixed.result import FixedFilter
    from fir2hdl.report.folder import OutputFolder


# Of the files that go with the Verilog.
COMPANION_ENDINGS = (
    *("_tb.v", "_pkg.vhd", ".xdc", ".sdc", ".lpf", "_vivado.tcl", "_quartus.tcl", ".core"),
    *(".coe", "_fir2.txt", ".mif", "_taps.csv", ".h"),
)


@dataclass
class Outcome:
    report: sections.Report
    files: dict[str, bytes] = field(default_factory=dict)

    def add(self, name: str, section: sections.Report, warnings: tuple[str, ...] = ()) -> None:
        self.report[name] = section
        self.report["warnings"] += warnings

    def add_filter(self, fixed: FixedFilter) -> None:
        self.add("design", sections.design_section(fixed.design), fixed.design.warnings)
        self.add("fixed", sections.fixed_section(fixed), fixed.warnings)
        self.add("noise", sections.noise_section(fixed))

    def publish(self, folder: OutputFolder, report_file: str) -> None:
        self.report["warnings"] += folder.protect([*self.files, report_file])
        self.files[report_file] = sections.to_json(self.report).encode()
        folder.publish(self.files)
