"""Verifies several specs side by side, each in a process of its own, and gathers their results."""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from fir2hdl.errors import HardwareError, SpecError, ToolError
from fir2hdl.report.folder import OutputFolder
from fir2hdl.spec.load import load_spec
from fir2hdl.spec.names import name_from_text
from fir2hdl.verify import junit


@dataclass(frozen=True)
class Result:
    spec: str
    folder: str
    exit_code: int
    error: str | None
    report: Any


def find_specs(paths: Sequence[Path]) -> list[Path]:
    """A folder stands for the .toml files directly in it. Raises `SpecError` if it has none."""
    specs = []
    for path in paths:
        inside = sorted(file for file in path.iterdir() if _is_spec(file)) if path.is_dir() else [path]
        if not inside:
            raise SpecError(f"{path} holds no .toml file, so nothing would be verified")
        specs += inside
    return list(dict.fromkeys(specs))


def _is_spec(file: Path) -> bool:
    return file.suffix.lower() == ".toml" and file.name != "pyproject.toml" and file.is_file()


def run_regression(
    specs: list[Path], out: Path, options: list[str], jobs: int | None, tell: Callable[[Result], None]
) -> list[Result]:
    """Writes `out`/results.xml, with a suite for each spec, whatever becomes of it."""
    folder, running, stopped = OutputFolder(out), set[subprocess.Popen[str]](), False
    folder.retire([junit.RESULTS_FILE])

    def verify(spec: Path, own_folder: Path) -> Result:
        if stopped:
            raise KeyboardInterrupt
        command = [
            sys.executable,
            "-P",
            "-m",
            "fir2hdl",
            "verify",
            f"--spec={spec}",
            f"--out={own_folder}",
            "--json",
            *options,
        ]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8", errors="replace"
        ) as process:
            running.add(process)
            printed, said = process.communicate()
        code = process.returncode if 0 <= process.returncode <= ToolError.exit_code else ToolError.exit_code
        error = (said.partition("error: ")[2] or said[-500:] or "it was stopped").strip() if code else None
        result = Result(str(spec), str(own_folder), code, error, None if code else json.loads(printed))
        tell(result)
        return result

    with ThreadPoolExecutor(jobs or _cores()) as pool:
        try:
            results = list(pool.map(verify, specs, _folders(specs, out)))
        finally:
            stopped = True
            for process in list(running):
                process.terminate()
    folder.publish({junit.RESULTS_FILE: _gathered(results)})
    return results


def worst_exit_code(results: list[Result]) -> int:
    codes = {result.exit_code for result in results}
    return HardwareError.exit_code if HardwareError.exit_code in codes else max(codes)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _folders(specs: list[Path], out: Path) -> list[Path]:
    """By each core's name, with a number where two have the same."""
    names: list[str] = []
    for spec in specs:
        try:
            name = load_spec(spec).name
        except SpecError:
            name = name_from_text(spec.stem)  # its own run reports the fault
        taken = {other.lower() for other in names}
        names.append(
            next(
                free
                for free in (name, *(f"{name}-{n}" for n in range(2, len(specs) + 2)))
                if free.lower() not in taken
            )
        )
    return [out / name for name in names]


def _gathered(results: list[Result]) -> bytes:
    suites = ElementTree.Element("testsuites")
    for result in results:
        name, simulated = Path(result.folder).name, result.exit_code in (0, HardwareError.exit_code)
        own = (
            junit.read_results(Path(result.folder, junit.RESULTS_FILE))
            if simulated
            else ElementTree.Element("none")
        )
        suite = ElementTree.SubElement(suites, "testsuite", name=name)
        suite.extend(own.iter("testcase"))
        run = ElementTree.SubElement(suite, "testcase", name="verify")
        if result.error:
            ElementTree.SubElement(run, "failure", message=junit.one_line(result.error))
        for case in suite:
            case.set("classname", name)
        suite.attrib |= {"tests": str(len(suite)), "failures": str(len(suite) - junit.count_passed(suite))}
    ElementTree.indent(suites)
    return bytes(ElementTree.tostring(suites, encoding="utf-8", xml_declaration=True))
