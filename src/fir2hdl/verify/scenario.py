"""What the bench plays into the core and expects back, clock by clock. Both sides of the simulator use it."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

SCENARIOS_FILE = "scenarios.json"
TRACE_FILE = "trace-{name}.json"

# What the output port shows in one clock: a word, None while tvalid is low, or the bits as text if any is X.
Seen = int | str | None


@dataclass(frozen=True)
class Scenario:
    """Starts with a reset. Each list has an entry for every clock."""

    name: str
    rst: list[int]
    tvalid: list[int]
    tdata: list[int]
    expected: list[int | None]

    def mismatches(self, trace: list[Seen]) -> list[str]:
        """A missing, extra, early, late, wrong or unknown beat each count."""
        if len(trace) != len(self.expected):
            return [f"{self.name}: the simulator ran {len(trace)} of {len(self.expected)} clocks"]
        # Clock 0 comes before the reset's edge, so it still belongs to whatever ran before.
        return [
            f"{self.name}, clock {clock}: wanted {_show(wanted)}, got {_show(seen)}"
            for clock, (wanted, seen) in enumerate(zip(self.expected, trace, strict=True))
            if clock > 0 and seen != wanted
        ]


def _show(seen: Seen) -> str:
    return "no beat" if seen is None else f"{seen:#x}" if isinstance(seen, int) else seen


def save_scenarios(scenarios: list[Scenario], folder: Path) -> None:
    (folder / SCENARIOS_FILE).write_text(json.dumps([asdict(scenario) for scenario in scenarios]))


def load_scenarios(folder: Path) -> list[Scenario]:
    return [Scenario(**fields) for fields in json.loads((folder / SCENARIOS_FILE).read_text())]


def save_trace(scenario: Scenario, trace: list[Seen], folder: Path) -> None:
    (folder / TRACE_FILE.format(name=scenario.name)).write_text(json.dumps(trace))


def load_trace(scenario: Scenario, folder: Path) -> list[Seen]:
    """Empty if the scenario did not run."""
    try:
        return list(json.loads((folder / TRACE_FILE.format(name=scenario.name)).read_text()))
    except (OSError, ValueError):
        return []
