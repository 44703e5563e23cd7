"""The boards that fir2hdl builds for: one data file each, on top of amaranth-boards."""

import importlib
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fir2hdl.errors import SpecError
from fir2hdl.spec.fields import choose

_IN_WHEEL = Path(__file__).parent / "board_files"


@dataclass(frozen=True)
class Board:
    name: str
    description: str
    platform: str
    logic_cells: int
    dsp_blocks: int
    pass_led: int
    fail_led: int
    aliases: tuple[str, ...] = ()

    def new_platform(self) -> Any:
        module, name = self.platform.split(".")
        return getattr(importlib.import_module(f"amaranth_boards.{module}"), name)()


def all_boards() -> dict[str, Board]:
    folder = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[3] / "boards"
    boards = {}
    for path in sorted(folder.glob("*.toml")):
        keys = tomllib.loads(path.read_text(encoding="utf-8"))
        boards[path.stem] = Board(path.stem, aliases=tuple(keys.pop("aliases", ())), **keys)
    return boards


def find_board(name: str) -> Board:
    boards = all_boards()
    aliases = {alias: board.name for board in boards.values() for alias in board.aliases}
    try:
        return boards[choose(name, boards, aliases)]
    except ValueError as error:
        raise SpecError(f"--board {name!r} {error}") from None
