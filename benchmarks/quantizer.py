"""Bits and adders of plain rounding, of published taps, and of the search at each effort.

    python benchmarks/quantizer.py

Exits 1 if a spec misses its target at its own effort.
"""

import sys
import time
import tomllib
from pathlib import Path

import fir2hdl

ROOT = Path(__file__).parents[1]
EFFORTS = ("quick", "normal", "best")
# Spec, what its published taps take, and the most bits or adders that it may take.
CASES = [
    ("examples/dac_nrz", "", None),
    ("examples/dac_rf_zone2", "", None),
    ("examples/adc_magnitude", "", None),
    ("examples/adc_phase", "", None),
    ("benchmarks/specs/bits_nrz", "", 17),
    ("benchmarks/specs/bits_rfz", "", 14),
    ("benchmarks/specs/low_delay_16_bits", "17 bits", 16),
    *((f"benchmarks/specs/kodek_{name}35", "", 9 if name in "bd" else 8) for name in "abcde"),
    ("benchmarks/specs/lowpass_504", "", None),
    ("benchmarks/specs/adders_ad9779a", "10 bits, 12 adders", 7),
    ("benchmarks/specs/adders_wideband", "", 11),
    ("benchmarks/specs/adders_x1", "13 adders", 13),
    ("benchmarks/specs/adders_y1", "29 adders", 29),
]


def figures(fixed):
    return f"{fixed.design.order} / {fixed.coefficient_bits} / {fixed.adders}{' ✓' * fixed.proven_best}"


def main():
    missed, slowest = False, dict.fromkeys(EFFORTS, 0.0)
    print(f"| Spec | Rounding | Published | {' | '.join(EFFORTS)} |\n|---|---|---|---|---|---|")
    for name, published, most in CASES:
        keys = tomllib.loads((ROOT / f"{name}.toml").read_text(encoding="utf-8"))
        options, results = keys.get("fixed", {}), {}
        for effort in EFFORTS:
            design = fir2hdl.design_filter(fir2hdl.load_spec(keys | {"fixed": options | {"effort": effort}}))
            start = time.perf_counter()
            results[effort] = fir2hdl.quantize(design)
            slowest[effort] = max(slowest[effort], time.perf_counter() - start)
        own = results[options.get("effort", "normal")]
        reached = own.adders if options.get("minimize") == "adders" else own.coefficient_bits
        missed |= most is not None and reached > most
        cells = [
            f"`{Path(name).name}`",
            figures(own.plain_rounding),
            published,
            *map(figures, results.values()),
        ]
        print(f"| {' | '.join(cells)} |", flush=True)
    print(f"| Slowest | | | {' | '.join(f'{seconds:.1f} s' for seconds in slowest.values())} |")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
