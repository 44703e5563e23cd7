"""Proves a Verilog core against the model, the floating-point design and the spec."""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path

from fir2hdl import progress
from fir2hdl.errors import HardwareError, ToolError
from fir2hdl.fixed.result import FixedFilter
from fir2hdl.gateware.axis import axis_signature
from fir2hdl.gateware.datapath import Datapath
from fir2hdl.tools import Workspace
from fir2hdl.verify import junit
from fir2hdl.verify.against_design import Measurement, deviation_over_bound, make_probe, measure_response
from fir2hdl.verify.scenario import PORTS_FILE, Scenario, load_trace, save_scenarios
from fir2hdl.verify.script import capture_scenario, input_samples, make_scenario, output_samples
from fir2hdl.verify.settings import Settings
from fir2hdl.verify.simulators import Simulator
from fir2hdl.verify.stimuli import count_ties, standard_stimuli

_PROBE, _CAPTURE = "response", "input"
_DEFAULTS = Settings()


class VerificationError(HardwareError):
    def __init__(self, message: str, files: dict[str, bytes]) -> None:
        super().__init__(message)
        self.files = files


@dataclass(frozen=True)
class Simulation:
    simulator: Simulator
    samples: int
    mismatches: int
    ties: int
    deviation_ratio: float  # from the floating-point design, over its bound
    response: Measurement | None
    seed: int
    captured: list[list[int]]  # the outputs for the user's samples
    files: dict[str, bytes]  # the results, and any waves
    warnings: tuple[str, ...]


def simulate(
    fixed: FixedFilter,
    verilog: str,
    core: Datapath,
    simulators: list[Simulator],
    space: Workspace,
    settings: Settings = _DEFAULTS,
    capture: list[list[int]] | None = None,
) -> Simulation:
    """Raises `VerificationError` unless every check ran and passed."""
    stimuli, probe = standard_stimuli(fixed, core.plan, settings.seed), make_probe(fixed)
    if probe:
        stimuli[_PROBE] = probe.samples
    scenarios = [
        make_scenario(name, stimulus, fixed, core, settings.seed) for name, stimulus in stimuli.items()
    ]
    scenarios += [capture_scenario(_CAPTURE, capture, fixed, core)] if capture else []
    simulator, warnings = _run_on_first_that_works(
        simulators, fixed.design.spec.name, verilog, scenarios, space, settings.waves
    )

    # Neither an exit code nor the bench's own verdict is proof: compare the traces again here.
    folder = space.work / "simulation"
    results = junit.read_results(folder / junit.RESULTS_FILE)
    traces = {scenario.name: load_trace(scenario, folder) for scenario in scenarios}
    mismatches = [text for scenario in scenarios for text in scenario.mismatches(traces[scenario.name])]
    samples = core.plan.slots * sum(len(trace.beats) for trace in traces.values())
    faults: dict[str, str | None] = {}

    dumps = sorted(path for ending in ("fst", "vcd") for path in folder.rglob(f"*.{ending}"))
    waves = {space.name + path.suffix: path.read_bytes() for path in dumps}

    def files() -> dict[str, bytes]:
        return waves | {junit.RESULTS_FILE: junit.with_checks(results, faults)}

    def check(name: str, passed: bool, fault: str) -> None:
        faults[name] = None if passed else fault
        if not passed:
            message = f"verification failed: {fault}. See {space.log('simulation')}."
            raise VerificationError(
                message + f"\nTo repeat it: {settings.command}" * bool(settings.command), files()
            )

    wrong_ports = _wrong_ports(fixed, core, folder)
    check("ports", not wrong_ports, "; ".join(wrong_ports))
    first = next(iter(mismatches), "")
    check("compared_samples", samples > 0, f"the simulation compared no samples ({first})")
    check("bit_true", not mismatches, f"{len(mismatches)} mismatches with the model; the first is in {first}")
    passed = junit.count_passed(results)
    check("every_scenario_ran", passed == len(scenarios), f"cocotb passed {passed} of {len(scenarios)} tests")

    # The design says nothing of other taps, and a reset drops beats.
    whole = [
        scenario
        for scenario in scenarios
        if not any(step.rst or step.taps_tvalid for step in scenario.steps[1:])
    ]
    inputs = {scenario.name: input_samples(scenario.steps, fixed, core) for scenario in whole}
    outputs = {
        name: output_samples([int(word) for _, word in traces[name].beats], fixed, core) for name in inputs
    }
    channels = (pair for name in inputs for pair in zip(inputs[name], outputs[name], strict=True))
    deviation = max(deviation_over_bound(fixed, *pair) for pair in channels)
    fault = (
        f"the output is {deviation:.3g} times as far from the floating-point design as quantization explains"
    )
    check("within_quantization_bound", deviation <= 1, fault)

    response = measure_response(fixed, probe, outputs[_PROBE][0][: len(probe.samples)]) if probe else None
    if response:
        fault = (
            f"the measured response has {response.error_ratio:.3g} times the allowed error, "
            f"and the measurement resolves {response.resolution:.2g}"
        )
        check("measured_response", response.error_ratio <= 1 + response.resolution, fault)
    else:
        warnings.append("the frequency response was not measured: even the quietest test signal overflows")
    ties = count_ties(fixed, inputs["ties"][0])
    captured = [channel[: len(capture[0])] for channel in outputs[_CAPTURE]] if capture else []
    counts = (samples, len(mismatches), ties)
    return Simulation(
        simulator, *counts, deviation, response, settings.seed, captured, files(), tuple(warnings)
    )


def _wrong_ports(fixed: FixedFilter, core: Datapath, folder: Path) -> list[str]:
    if not (folder / PORTS_FILE).exists():
        return []  # the bench never started, which the count of samples shows
    found = json.loads((folder / PORTS_FILE).read_text())
    wanted = {port: member.shape for port, member in axis_signature(fixed, core.plan).members.items()}
    return [
        f"port {port} has {found.get(port, 'no')} bits, where the spec gives it {wanted.get(port, 'none')}"
        for port in found | wanted
        if found.get(port) != wanted.get(port)
    ]


def _run_on_first_that_works(
    simulators: list[Simulator],
    top: str,
    verilog: str,
    scenarios: list[Scenario],
    space: Workspace,
    waves: bool,
) -> tuple[Simulator, list[str]]:
    folder, warnings = space.work / "simulation", []
    for simulator in simulators:
        progress.step(f"Simulating in cocotb with {simulator.name} {simulator.version}")
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        save_scenarios(scenarios, folder)
        (folder / "core.v").write_text(verilog, encoding="utf-8")
        try:
            simulator.run(
                top, "fir2hdl.verify.bench", [folder / "core.v"], folder, space.log("simulation"), waves=waves
            )
        except ToolError as error:
            if simulator is simulators[-1]:
                raise ToolError(
                    f"{error} Installing or repairing Icarus Verilog is the quickest cure."
                ) from None
            warnings.append(
                f"{simulator.name} {simulator.version} is installed but broke, so another simulator ran"
            )
        else:
            break
    return simulator, warnings
