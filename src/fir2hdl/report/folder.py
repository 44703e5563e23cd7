"""The output folder. Results appear in it only when a run has succeeded, and no file in it is destroyed."""

import hashlib
import json
import os
from collections.abc import Mapping
from itertools import count
from pathlib import Path

from fir2hdl.errors import SpecError

_MANIFEST = ".fir2hdl-results.json"


class OutputFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.logs = path / "logs"

    def open(self) -> None:
        """Renames the last run's results to NAME.previous, so that none passes for a result of this run."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            for name, digest in self._manifest().items():
                # A file that has been edited since is the user's, and stays.
                if (self.path / name).is_file() and _digest((self.path / name).read_bytes()) == digest:
                    (self.path / name).replace(self.path / f"{name}.previous")
            self._write(_MANIFEST, b"{}")
        except OSError as error:
            raise SpecError(f"cannot write to {self.path}: {error.strerror}; choose another --out") from None

    def protect(self, names: list[str]) -> list[str]:
        """Moves aside what fir2hdl did not write but is about to replace. Returns a warning for each."""
        warnings = []
        for name in names:
            if os.path.lexists(self.path / name):
                free = (self.path / f"{name}.kept{number or ''}" for number in count())
                kept = (self.path / name).rename(next(path for path in free if not os.path.lexists(path)))
                warnings.append(f"{name} was not as fir2hdl wrote it, so it has been kept as {kept.name}")
        return warnings

    def publish(self, files: Mapping[str, bytes]) -> None:
        """Writes the files in order, all or none."""
        self._write(_MANIFEST, json.dumps({name: _digest(data) for name, data in files.items()}).encode())
        try:
            for name, data in files.items():
                self._write(name, data)
        except BaseException:
            for name in files:
                (self.path / name).unlink(missing_ok=True)
            raise

    def _manifest(self) -> dict[str, str]:
        try:
            listed = dict(json.loads((self.path / _MANIFEST).read_bytes()))
        except (OSError, ValueError, TypeError):
            return {}
        return {name: digest for name, digest in listed.items() if Path(name).name == name}

    def _write(self, name: str, data: bytes) -> None:
        partial = self.path / f".{name}.{os.getpid()}.partial"
        try:
            partial.write_bytes(data)
            partial.replace(self.path / name)
        finally:
            partial.unlink(missing_ok=True)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
