"""Finds a board by name or in a user's file, and gives its platform and its panel."""

import dataclasses
import json
import runpy
import traceback
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..constraints import ecpix5, ecpix5_tcon, icebreaker, tang_primer_20k, ulx3s
from ..constraints.board import Board
from ..spec.errors import InputError
from ..spec.inputs import note_input
from ..spec.panel import Panel, load_panel
from ..spec.places import led_places
from .families import FAMILIES, family_of

BOARDS = {
    "ulx3s": ulx3s.BOARD,
    "ecpix5": ecpix5.BOARD,
    "icebreaker": icebreaker.BOARD,
    "tang_primer_20k": tang_primer_20k.BOARD,
    "ecpix5_tcon": ecpix5_tcon.BOARD,
}


def find_board(name: str) -> Board:
    """The built-in board `name`, or the `BOARD` that the Python file `name` defines when run."""
    if name in BOARDS:
        return BOARDS[name]
    if not Path(name).is_file() or not name.endswith(".py"):
        raise InputError(f"{name}: no such board; allowed: {', '.join(BOARDS)}, core, or FILE.py")
    note_input(Path(name))
    try:
        board = runpy.run_path(name).get("BOARD")
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        place = "".join(
            [f"line {frame.lineno}: " for frame in frames if frame.filename == name][-1:]
        )
        raise InputError(f"{name}: {place}{type(error).__name__}: {error}") from None
    if not isinstance(board, Board):
        raise InputError(f"{name}: must set BOARD to a Board")
    # A panel file is looked for next to the board's file first.
    beside = Path(name).parent / board.panel
    return dataclasses.replace(board, panel=str(beside)) if beside.is_file() else board


def board_platform(board: Board, device: str | None = None, speed: int | None = None) -> Any:
    """The Amaranth platform of the board with the FPGA `device`, by default its first.

    The end of the device's name is enough, as in `25F`. `speed` selects a speed grade.
    """
    sizes = _sizes(board)
    matching = [each for each in sizes if each.device.upper().endswith((device or "").upper())]
    if not matching or (device and len(matching) > 1):
        allowed = ", ".join(each.device for each in sizes)
        raise InputError(f"--device {device}: the board is made with {allowed}")
    platform = matching[0]()
    family = family_of(platform)  # refuses an unsupported FPGA
    if speed is not None:
        family.set_speed(platform, speed)
    return platform


def board_platforms(board: Board) -> list[Any]:
    """The Amaranth platform of the board with each of its FPGAs."""
    return [size() for size in _sizes(board)]


def _sizes(board: Board) -> Sequence[Any]:
    sizes = board.platforms
    for family in FAMILIES:
        sizes = [family.with_device(each) for each in sizes]
    return sizes


def board_panel(board: Board, source: str | None = None, overrides: Sequence[str] = ()) -> Panel:
    """Load the board's panel, or `source`, with the board's oscillator and settings as defaults.

    With PWM drive, the number of outputs defaults to as many as the board has free pins for.
    """
    source = source or board.panel
    oscillator = board.platforms[0]().default_clk_frequency / 1e6
    settings = {"host.clock_mhz": oscillator, **board.settings}
    panel = panel_with(settings, source, overrides)
    if panel.driver.chip == "pwm":
        free = len(board.wired_for(panel.video.output).pins)
        settings["driver.pwm_outputs"] = min(led_places(panel).count * panel.colours, free)
    return panel_with(settings, source, overrides)


def panel_with(settings: Mapping[str, object], source: str, overrides: Sequence[str]) -> Panel:
    """Load a panel. `settings` apply to the keys that neither its file nor `overrides` set."""
    explicit = load_panel(source, overrides).origins
    added = {key: value for key, value in settings.items() if key not in explicit}
    panel = load_panel(source, [*(f"{k}={json.dumps(v)}" for k, v in added.items()), *overrides])
    origins = {**panel.origins, **dict.fromkeys(added, "the board's settings")}
    return dataclasses.replace(panel, origins=origins)
