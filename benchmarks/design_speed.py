"""The order search beside single calls of other solvers, and its growth with the order.

    python benchmarks/design_speed.py

Each time is the best of several, with BLAS on one thread. Exits 1 if a target is missed.
"""

import math
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pm_remez
from threadpoolctl import threadpool_limits

import fir2hdl

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))
from oracles import clarabel_problem  # noqa: E402

# Pulse, zone, type, bandwidth and ripple.
DACS = [
    ("nrtz", 1, None, 0.95, 1e-4),
    ("nrtz", 1, "II", 0.91, 1e-3),
    ("rtc", 2, None, 0.82, 1e-3),
    ("rtz", 2, "I", 0.94, 1e-5),
    ("rtc", 3, None, 0.9, 1e-4),
    ("rtcz", 5, "III", 0.94, 1e-4),
    ("rtcz", 4, None, 0.96, 1e-5),
    ("rtc", 2, None, 0.99, 1e-4),
]
PULSES = {"nrtz": (1.0, False), "rtz": (0.5, False), "rtc": (1.0, True), "rtcz": (0.5, True)}


def best_time(work, repeats):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def pulse_magnitudes(pulse, zone):
    """|P/T| for a frequency in zone 1, in cycles a sample: with numpy, as most write it, and with math."""
    width, bipolar = PULSES[pulse]
    start, way = zone // 2, (1 if zone % 2 else -1)

    def with_numpy(frequency):
        cycles = (start + way * frequency) * width
        return abs(width * (np.sinc(cycles / 2) * np.sin(np.pi * cycles / 2) if bipolar else np.sinc(cycles)))

    def with_math(frequency):
        angle = math.pi * (start + way * frequency) * width / (2 if bipolar else 1) + 1e-150
        sine = math.sin(angle)
        return abs(width * sine / angle * (sine if bipolar else 1))

    return with_numpy, with_math


def dac_ratios(pulse, zone, filter_type, bandwidth, ripple):
    keys = {"pulse": pulse, "zone": zone, "type": filter_type, "bandwidth": bandwidth, "ripple": ripple}
    spec = fir2hdl.load_spec({"filter": {"kind": "dac", **keys}})
    ours, design = best_time(lambda: fir2hdl.design_filter(spec), 30)
    band = [0, bandwidth / 2] if zone == 1 else [0.25 - bandwidth / 4, 0.25 + bandwidth / 4]
    symmetry = "odd" if PULSES[pulse][1] else "even"
    theirs = []
    for magnitude in pulse_magnitudes(pulse, zone):

        def call(size=magnitude):
            return pm_remez.remez(
                design.order + 1, band, [lambda f: 1 / size(f)], weight=[size], symmetry=symmetry
            )

        seconds, peer = best_time(call, 10)
        if not math.isclose(peer.weighted_error, design.error_ratio * ripple, rel_tol=1e-3):
            sys.exit(f"pm-remez solved another problem for {keys}")
        theirs.append(seconds)
    cells = " | ".join(f"{seconds * 1e3:.1f} | {ours / seconds:.2f}" for seconds in theirs)
    print(f"| {pulse}, zone {zone}, {bandwidth}, {ripple:g} | {design.order} | {ours * 1e3:.1f} | {cells} |")
    return ours / theirs[0]


def low_delay_ratio():
    spec = fir2hdl.load_spec(ROOT / "examples" / "low_delay_ad7722.toml")
    ours, design = best_time(lambda: fir2hdl.design_filter(spec), 5)
    ripple = 10 ** (-90 / 20)
    grids = [np.linspace(0, 0.464, 6 * 165), np.linspace(0.536, 1, 6 * 165)]
    rows = np.exp(-1j * np.pi * np.outer(np.concatenate(grids), np.arange(165) - 45)) / ripple
    target = np.repeat([1 / ripple, 0], 6 * 165)
    theirs, peer = best_time(lambda: clarabel_problem(rows, target).solve(), 2)
    print(
        f"\nlow_delay_ad7722: order {design.order} and error {design.error_ratio:.3f} in {ours:.3f} s; "
        f"one Clarabel solve gives {peer.obj_val:.3f} in {theirs:.2f} s; ratio {ours / theirs:.3f}"
    )
    return ours / theirs


def estimate_seconds():
    slowest = 0.0
    print("\n| `fir2hdl estimate` | Seconds |\n|---|---|")
    for name in ("dac_nrz", "low_delay_ad7722", "dac_measured"):
        command = [sys.executable, "-m", "fir2hdl", "estimate", "--spec", ROOT / "examples" / f"{name}.toml"]
        seconds = best_time(lambda words=command: subprocess.run(words, check=True, capture_output=True), 7)[
            0
        ]
        print(f"| `{name}` | {seconds:.2f} |")
        slowest = max(slowest, seconds)
    return slowest


def lowpass(transition, **more):
    bands = [{"range": [0, 0.3], "ripple": 1e-3}, {"range": [0.3 + transition, 1], "attenuation": 60}]
    return {"kind": "bands", "band": bands, **more}


def growth():
    print("\n| Search | Order | Seconds | Peak MiB |\n|---|---|---|---|")
    dac = {"kind": "dac", "pulse": "rtc", "zone": 2, "ripple": 1e-3}
    for name, wanted in [
        *(("DAC", dac | {"bandwidth": bandwidth}) for bandwidth in (0.82, 0.982)),
        *(("lowpass", lowpass(transition)) for transition in (0.065, 0.0065, 0.00165)),
        *(("low delay", lowpass(width, delay=delay)) for width, delay in ((0.14, 16), (0.014, 160))),
    ]:
        spec = fir2hdl.load_spec({"filter": wanted})
        seconds, design = best_time(lambda spec=spec: fir2hdl.design_filter(spec), 2)
        tracemalloc.start()
        fir2hdl.design_filter(spec)
        peak = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
        print(f"| {name} | {design.order} | {seconds:.2g} | {peak:.1f} |", flush=True)


def main():
    with threadpool_limits(1):
        print("| DAC | Order | Search, ms | pm-remez, ms | Ratio | With `math`, ms | Ratio |")
        print("|---|---|---|---|---|---|---|")
        dac = max(dac_ratios(*case) for case in DACS)
        low_delay = low_delay_ratio()
    estimate = estimate_seconds()
    growth()
    return int(dac >= 1 or low_delay > 0.5 or estimate >= 0.5)


if __name__ == "__main__":
    sys.exit(main())
