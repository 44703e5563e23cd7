"""Completes cocotb's results.xml with the checks that are made outside the simulator."""

from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree

RESULTS_FILE = "results.xml"


def read_results(path: Path) -> ElementTree.Element:
    """Empty if the simulator left none."""
    try:
        return ElementTree.parse(path).getroot()
    except (OSError, ElementTree.ParseError):
        return ElementTree.Element("testsuites")


def count_passed(results: ElementTree.Element) -> int:
    return sum(
        all(case.find(outcome) is None for outcome in ("failure", "error", "skipped"))
        for case in results.iter("testcase")
    )


def with_checks(results: ElementTree.Element, faults: Mapping[str, str | None]) -> bytes:
    """`faults` has each check's message, or None if it passed."""
    failures = sum(fault is not None for fault in faults.values())
    suite = ElementTree.SubElement(
        results, "testsuite", name="fir2hdl", tests=str(len(faults)), failures=str(failures)
    )
    for name, fault in faults.items():
        case = ElementTree.SubElement(suite, "testcase", name=name, classname="fir2hdl.verify")
        if fault is not None:
            ElementTree.SubElement(case, "failure", message=fault)
    ElementTree.indent(results)
    return bytes(ElementTree.tostring(results, encoding="utf-8", xml_declaration=True))


def one_line(message: str) -> str:
    """XML cannot hold control characters."""
    return "".join(letter if letter.isprintable() else " " for letter in message)


def only_failure(check: str, message: str) -> bytes:
    return with_checks(ElementTree.Element("testsuites"), {check: one_line(message)})
