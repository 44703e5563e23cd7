"""The output folder. Results appear in it only when a run has succeeded, and no file in it is destroyed."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from itertools import count
from pathlib import Path

from fir2hdl.errors import SpecError

_MANIFEST = ".fir2hdl-results.json"


class OutputFolder:
    """The manifest has the digest of each file that fir2hdl wrote. Any other file is the user's."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.logs = path / "logs"
        self.retired: list[str] = []
        self._warnings: list[str] = []
        try:
            self._written = dict(json.loads((path / _MANIFEST).read_bytes()))
        except (OSError, ValueError, TypeError):
            self._written = {}

    def among(self, names: Iterable[str], files: Iterable[Path]) -> list[str]:
        """Those of the names that are one of these files."""
        files = [file for file in files if file.exists()]
        return [
            name
            for name in names
            if (self.path / name).exists() and any(map((self.path / name).samefile, files))
        ]

    def retire(self, names: Iterable[str]) -> None:
        """Renames earlier results to NAME.previous, so that none passes for a result of this run."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            for name in filter(self._is_ours, names):
                self._make_room(f"{name}.previous")
                (self.path / name).replace(self.path / f"{name}.previous")
                self._written[f"{name}.previous"] = self._written.pop(name)
                self.retired.append(name)
            self._save_manifest()
        except OSError as error:
            raise SpecError(f"cannot write to {self.path}: {error.strerror}; choose another --out") from None

    def protect(self, names: Iterable[str]) -> list[str]:
        """Moves aside the user's files of these names. Returns a warning for each file moved so far."""
        for name in names:
            self._make_room(name)
        return self._warnings

    def publish(self, files: Mapping[str, bytes]) -> None:
        """Writes the files in order, all or none."""
        self.protect(files)
        self._written |= {name: _digest(data) for name, data in files.items()}
        self._save_manifest()
        try:
            for name, data in files.items():
                self._write(name, data)
        except BaseException:
            for name in files:
                (self.path / name).unlink(missing_ok=True)
            raise
        # A copy of the same bytes would only clutter a folder that is checked in.
        for name in files:
            if self._is_ours(old := f"{name}.previous") and self._written[old] == self._written[name]:
                (self.path / old).unlink()
                del self._written[old]
        self._save_manifest()

    def _is_ours(self, name: str) -> bool:
        file = self.path / name
        return name in self._written and file.is_file() and _digest(file.read_bytes()) == self._written[name]

    def _make_room(self, name: str) -> None:
        if os.path.lexists(self.path / name) and not self._is_ours(name):
            free = (self.path / f"{name}.kept{number or ''}" for number in count())
            kept = (self.path / name).rename(next(path for path in free if not os.path.lexists(path)))
            self._warnings.append(f"{name} was not as fir2hdl wrote it, so it has been kept as {kept.name}")

    def _save_manifest(self) -> None:
        self._write(_MANIFEST, json.dumps(self._written).encode())

    def _write(self, name: str, data: bytes) -> None:
        partial = self.path / f".{name}.{os.getpid()}.partial"
        try:
            partial.write_bytes(data)
            partial.replace(self.path / name)
        finally:
            partial.unlink(missing_ok=True)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
