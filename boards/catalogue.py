"""The boards by name, a user's own from its file, and the panel that a board is built for."""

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
from ..spec.panel import Panel, load_panel
from .families import FAMILIES, family_of

BOARDS = {
    "ulx3s": ulx3s.BOARD,
    "ecpix5": ecpix5.BOARD,
    "icebreaker": icebreaker.BOARD,
    "tang_primer_20k": tang_primer_20k.BOARD,
    "ecpix5_tcon": ecpix5_tcon.BOARD,
}


def find_board(name: str) -> Board:
    """A board of BOARDS, or the `BOARD` of a Python file, which is run."""
    if name in BOARDS:
        return BOARDS[name]
    if not Path(name).is_file() or not name.endswith(".py"):
        raise InputError(f"{name}: no such board; allowed: {', '.join(BOARDS)}, core, or FILE.py")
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
    beside = Path(name).parent / board.panel
    return dataclasses.replace(board, panel=str(beside)) if beside.is_file() else board


def board_platform(board: Board, device: str | None = None, speed: int | None = None) -> Any:
    """The board with the FPGA `device`, of which the end of the name is enough, as in `25F`."""
    sizes = board.platforms
    for family in FAMILIES:
        sizes = [family.with_device(each) for each in sizes]
    fitted = [each for each in sizes if each.device.upper().endswith((device or "").upper())]
    if not fitted or (device and len(fitted) > 1):
        allowed = ", ".join(each.device for each in sizes)
        raise InputError(f"--device {device}: the board is made with {allowed}")
    platform = fitted[0]()
    family = family_of(platform)  # refuses an unsupported FPGA
    if speed is not None:
        family.set_speed(platform, speed)
    return platform


def board_panel(board: Board, source: str | None = None, overrides: Sequence[str] = ()) -> Panel:
    """The panel, with the board's clock and settings, and with as much PWM as there are pins."""
    source = source or board.panel
    oscillator = board.platforms[0]().default_clk_frequency / 1e6
    settings = {"host.clock_mhz": oscillator, **board.settings}
    panel = panel_with(settings, source, overrides)
    if panel.driver.chip == "pwm":
        free = len(board.wired_for(panel.video.output).pins)
        settings["driver.pwm_outputs"] = min(panel.zones * panel.colours, free)
    return panel_with(settings, source, overrides)


def panel_with(settings: Mapping[str, object], source: str, overrides: Sequence[str]) -> Panel:
    """Load a panel. `settings` give the keys that neither its file nor `overrides` give."""
    given = load_panel(source, overrides).origins
    added = {key: value for key, value in settings.items() if key not in given}
    panel = load_panel(source, [*(f"{k}={json.dumps(v)}" for k, v in added.items()), *overrides])
    origins = {**panel.origins, **dict.fromkeys(added, "the board's settings")}
    return dataclasses.replace(panel, origins=origins)
