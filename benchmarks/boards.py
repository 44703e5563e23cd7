"""Builds one small core for every shipped board.

    python benchmarks/boards.py

Exits 1 if a build fails.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from fir2hdl.target.boards import all_boards

SPEC = Path(__file__).parents[1] / "examples" / "taps_9.toml"


def main():
    failed = False
    print("| `--board` | Board | Fmax, MHz |\n|---|---|---|")
    for name, board in all_boards().items():
        with tempfile.TemporaryDirectory() as out:
            arguments = ["build", "--spec", SPEC, "--board", name, "--out", out, "--json"]
            run = subprocess.run(
                [sys.executable, "-m", "fir2hdl", *arguments], capture_output=True, text=True, check=False
            )
        failed |= run.returncode != 0
        result = run.stderr[-400:] if run.returncode else f"{json.loads(run.stdout)['board']['fmax_mhz']:.0f}"
        names = ", ".join(f"`{alias}`" for alias in (name, *board.file.aliases))
        print(f"| {names} | {board.description} | {result} |", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
