"""Runs outside programs: with a log, with progress, and never outliving an interrupted run."""

import os
import re
import signal
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from fir2hdl.errors import ToolError


@dataclass(frozen=True)
class Workspace:
    """Where tools run. `work` is scratch; the logs outlast the run."""

    work: Path
    logs: Path
    name: str

    def log(self, step: str) -> Path:
        self.logs.mkdir(parents=True, exist_ok=True)
        return self.logs / f"{self.name}.{step}.log"


@contextmanager
def workspace(logs: Path, name: str) -> Iterator[Workspace]:
    # Verilator's makefiles cannot build under a path with spaces or other marks.
    plain = os.name != "posix" or re.fullmatch(
        r"[\w/.+-]+", os.path.realpath(tempfile.gettempdir()), re.ASCII
    )
    with tempfile.TemporaryDirectory(prefix="fir2hdl-", dir=None if plain else "/tmp") as work:
        yield Workspace(Path(work), logs, name)


def run_logged(
    command: Sequence[str],
    *,
    cwd: Path,
    log: Path,
    env: Mapping[str, str] | None = None,
    on_line: Callable[[str], None] = lambda line: None,
) -> int:
    """Returns the exit code. Everything that the program prints goes to `log` and to `on_line`."""
    with log.open("w", encoding="utf-8", buffering=1) as file:
        try:
            process = subprocess.Popen(
                command,
                cwd=cwd,
                env=env,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
                errors="replace",
                start_new_session=True,
            )
        except OSError as error:
            raise ToolError(f"cannot start {command[0]}: {error.strerror}") from None
        with process:
            try:
                for line in process.stdout or ():
                    file.write(line)
                    on_line(line)
                return process.wait()
            except BaseException:
                _kill_with_children(process)
                raise


def _kill_with_children(process: "subprocess.Popen[str]") -> None:
    with suppress(ProcessLookupError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL)
        process.kill()


def failure_in(log: Path) -> str:
    """The line of a log that best says why the program failed, and where to read on."""
    lines = [line.strip() for line in log.read_text(encoding="utf-8").splitlines() if line.strip()]
    errors = [line for line in lines if re.search(r"(?i)error:|^%Error|syntax error", line)]
    reason = errors[0] if errors else lines[-1] if lines else "it printed nothing"
    return f"{reason[:300].rstrip('.')}. See {log}."
