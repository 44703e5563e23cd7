"""The command line: arguments in, exit code out."""

import gc
import io
import shlex
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from fir2hdl import flow
from fir2hdl.errors import Fir2hdlError, ToolError
from fir2hdl.flow import Depth
from fir2hdl.report import terminal
from fir2hdl.report.outcome import Outcome
from fir2hdl.report.sections import SCHEMA, to_json
from fir2hdl.spec.load import Spec, load_spec
from fir2hdl.verify.settings import DEFAULT_SEED, Settings

_INTERRUPTED = 130


class SimulatorName(StrEnum):
    ICARUS = "icarus"
    VERILATOR = "verilator"


SpecOption = Annotated[Path, typer.Option("--spec", metavar="FILE", help="The spec, in TOML.")]
OutOption = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="For the results. Default: build/NAME.")
]
JsonOption = Annotated[
    bool, typer.Option("--json", help="Print the report, and nothing else, on standard output.")
]
BoardOption = Annotated[
    str,
    typer.Option(
        "--board", metavar="NAME", help="ecp5, a name from `fir2hdl boards`, or your own .toml file."
    ),
]
CoreOption = Annotated[
    Path, typer.Option("--core", metavar="FILE", help="The report.json of a core with reload = true.")
]
SimulatorOption = Annotated[
    SimulatorName | None, typer.Option("--simulator", help="Default: the best one that is installed.")
]

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)


def _print_version(asked: bool) -> None:
    if asked:
        import importlib.metadata

        print(f"fir2hdl {importlib.metadata.version('fir2hdl')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """From a short spec to a minimum-order, bit-true verified FIR core.

    Exit codes: 0 done, 2 bad spec or usage, 3 the spec cannot be met, 4 the hardware failed a check,
    5 a tool is missing or broke.
    """


@app.command()
def estimate(spec: SpecOption, out: OutOption = None, as_json: JsonOption = False) -> None:
    """Estimate the order and the multipliers by a formula."""
    _run(Depth.ESTIMATE, spec, out, as_json)


@app.command()
def design(spec: SpecOption, out: OutOption = None, as_json: JsonOption = False) -> None:
    """Design the minimum-order filter and quantize it."""
    _run(Depth.DESIGN, spec, out, as_json)


@app.command()
def export(spec: SpecOption, out: OutOption = None, as_json: JsonOption = False) -> None:
    """Design, and write the core as Verilog."""
    _run(Depth.EXPORT, spec, out, as_json)


@app.command()
def verify(
    more: Annotated[
        list[Path] | None, typer.Argument(metavar="[SPEC]...", help="Specs, or folders of them.")
    ] = None,
    specs: Annotated[
        list[Path] | None, typer.Option("--spec", metavar="FILE", help="The same; may be repeated.")
    ] = None,
    out: OutOption = None,
    as_json: JsonOption = False,
    simulator: SimulatorOption = None,
    seed: Annotated[int, typer.Option(min=0, help="Of the stimuli.")] = DEFAULT_SEED,
    waves: Annotated[bool, typer.Option("--waves", help="Write the waveforms.")] = False,
    capture: Annotated[
        Path | None, typer.Option("--input", metavar="FILE", help="Your samples: CSV, .npy or WAV.")
    ] = None,
    verilog: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Check this export, or those in this folder.")
    ] = None,
    jobs: Annotated[int | None, typer.Option(min=1, help="Specs at a time. Default: one a core.")] = None,
) -> None:
    """Export, and prove the Verilog bit-true in cocotb."""
    paths = [*(specs or []), *(more or [])]
    if not paths:
        raise typer.BadParameter("name a spec, or a folder of them", param_hint="--spec")
    named = {"simulator": simulator, "seed": seed, "input": capture, "verilog": verilog}
    options = [f"--{key}={value}" for key, value in named.items() if value is not None] + ["--waves"] * waves
    if len(paths) > 1 or paths[0].is_dir():
        _regression(paths, out or Path("build"), options, jobs, as_json)
    else:
        command = shlex.join(["fir2hdl", "verify", f"--spec={paths[0]}", *options])
        _run(
            Depth.VERIFY,
            paths[0],
            out,
            as_json,
            settings=Settings(simulator, seed, waves, capture, verilog, command),
        )


def _regression(paths: list[Path], out: Path, options: list[str], jobs: int | None, as_json: bool) -> None:
    from fir2hdl.regression import Result, find_specs, run_regression, worst_exit_code

    def tell(result: Result) -> None:
        verdict = result.error or f"{result.report['simulation']['samples']} samples bit-true"
        terminal.print_line(f"{'FAIL' if result.error else 'pass'}  {result.spec}: {verdict}", stderr=as_json)

    with _exiting_on_errors():
        results = run_regression(find_specs(paths), out, options, jobs, tell)
    failed = sum(result.exit_code != 0 for result in results)
    terminal.print_line(
        f"{len(results) - failed} passed, {failed} failed; see {out / 'results.xml'}", stderr=as_json
    )
    if as_json:
        sys.stdout.write(to_json({"schema": SCHEMA, "results": [vars(result) for result in results]}))
    raise typer.Exit(worst_exit_code(results))


@app.command()
def build(
    spec: SpecOption,
    board: BoardOption,
    out: OutOption = None,
    as_json: JsonOption = False,
    simulator: SimulatorOption = None,
    seeds: Annotated[
        int, typer.Option(min=1, max=1000, help="Try this many placements, and keep the best.")
    ] = 1,
) -> None:
    """Verify, then place and route, and write a bitstream."""
    command = shlex.join(
        [
            "fir2hdl",
            "build",
            f"--spec={spec}",
            f"--board={board}",
            *[f"--simulator={simulator}"] * bool(simulator),
        ]
    )
    _run(
        Depth.BUILD,
        spec,
        out,
        as_json,
        settings=Settings(simulator, command=command),
        board=board,
        seeds=seeds,
    )


@app.command()
def boards(as_json: JsonOption = False) -> None:
    """List the boards that --board knows by name."""
    from fir2hdl.target.boards import all_boards

    listed = [
        {
            "name": name,
            "aliases": board.file.aliases,
            "description": board.description,
            "part": board.part_number,
        }
        for name, board in all_boards().items()
    ]
    if as_json:
        sys.stdout.write(to_json({"schema": SCHEMA, "boards": listed}))
        return
    for name, board in all_boards().items():
        terminal.print_line(f"{', '.join([name, *board.file.aliases]):<28}{board.description}")


@app.command()
def reload(spec: SpecOption, core: CoreOption, out: OutOption = None, as_json: JsonOption = False) -> None:
    """Turn a new spec or measurement into tap words for an existing core."""
    _report(lambda loaded, folder: flow.reload(loaded, core, folder), spec, out, as_json)


def _run(depth: Depth, spec_file: Path, out: Path | None, as_json: bool, **options: Any) -> None:
    _report(lambda spec, folder: flow.run(spec, depth, folder, **options), spec_file, out, as_json)


def _report(work: Callable[[Spec, Path], Outcome], spec_file: Path, out: Path | None, as_json: bool) -> None:
    with _exiting_on_errors():
        spec = load_spec(spec_file)
        out = out or Path("build", spec.name)
        with terminal.showing_progress():
            outcome = work(spec, out)
    if as_json:
        sys.stdout.write(to_json(outcome.report))
    else:
        terminal.print_summary(outcome.report, out, list(outcome.files))


@contextmanager
def _exiting_on_errors() -> Iterator[None]:
    try:
        yield
    except Fir2hdlError as error:
        terminal.print_error(str(error))
        raise typer.Exit(error.exit_code) from None
    except OSError as error:  # such as a full disk
        terminal.print_error(str(error))
        raise typer.Exit(ToolError.exit_code) from None
    except KeyboardInterrupt:
        terminal.print_error("interrupted; no result was written")
        raise typer.Exit(_INTERRUPTED) from None


def main() -> None:
    # A kill or a closed terminal gets the clean-up of Ctrl-C.
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), signal.default_int_handler)
    # After a failure Amaranth would complain of each part that was never elaborated.
    warnings.filterwarnings("ignore", message=".* created but never used")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    gc.freeze()  # spares the collector all that was imported, now and at exit
    app(prog_name="fir2hdl")
