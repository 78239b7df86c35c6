"""`zonelight build`: makes a board's bitstream, or places and routes the controller alone."""

import argparse
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..sim.lib.atomic import atomic_folder
from ..spec.errors import InputError, ZonelightError
from ..spec.panel import Panel
from .options import Subparsers, add_panel_options, advise, count

if TYPE_CHECKING:
    from ..boards.flow.flow import Design

_CORE = "core"
_FAILED = "failed"

_Checks = dict[str, Callable[[], None]]
"""The simulations that must pass before a bitstream is made, by their descriptions."""


def register(subparsers: Subparsers) -> None:
    summary = "check the RTL against the model, then make a bitstream for a board"
    parser = subparsers.add_parser("build", help=summary, description=summary)
    parser.add_argument(
        "board",
        metavar="BOARD",
        help="ulx3s, ecpix5, icebreaker, tang_primer_20k, ecpix5_tcon, your own FILE.py, "
        f"or {_CORE} for the controller alone",
    )
    add_panel_options(parser, default=None)
    parser.add_argument("--device", help="the FPGA, as in LFE5U-25F (default: the board's usual)")
    parser.add_argument("--speed", type=int, choices=(6, 7, 8), help="an ECP5's speed grade")
    parser.add_argument(
        "--seed", type=count, help="for the placer (default: 1, and up to 4 after a narrow miss)"
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="(default: build/BOARD)")
    parser.add_argument("--program", action="store_true", help="send the bitstream to the board")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from ..boards.flow.designs import program

    checks, design = (
        _core_design(arguments) if arguments.board == _CORE else _board_design(arguments)
    )
    out = arguments.out or Path("build", Path(arguments.board).stem)
    summary = _build(checks, design, out, arguments.seed)
    for name, clock in summary["clocks"].items():
        print(f"{name}: {clock['achieved_mhz']} MHz, of {clock['required_mhz']:g} required")
    print("{lut} LUT4s, {ff} flip-flops, {bram} block RAMs, {dsp} multipliers".format(**summary))
    print(f"Wrote {out / summary['bitstream']} for the {design.platform.device}")
    for rating in summary.get("out_of_rating", ()):
        print(f"Warning: out of rating: {rating}", file=sys.stderr)
    if arguments.program:
        program(design.platform, out)
    return 0


def _core_design(arguments: argparse.Namespace) -> tuple[_Checks, "Design"]:
    from ..boards.catalogue import panel_with
    from ..boards.flow.designs import core_design
    from ..boards.flow.harness import bare_platform
    from ..constraints import core

    if arguments.program:
        raise InputError(f"--program: {_CORE} has no pins; name a board")
    platform = bare_platform(arguments.device or core.DEVICE, arguments.speed or core.SPEED)
    panel = panel_with(core.SETTINGS, arguments.panel or core.PANEL, arguments.set)
    advise(panel)
    budget = {} if arguments.set else core.BUDGETS.get(panel.name, {})
    return _core_checks(panel), core_design(panel, platform, budget)


def _board_design(arguments: argparse.Namespace) -> tuple[_Checks, "Design"]:
    from ..boards.catalogue import board_panel, board_platform, find_board
    from ..boards.flow.designs import board_design
    from ..boards.netlist.netlist import LOGIC
    from ..boards.top.logic import BoardLogic
    from ..sim.verify.board import BoardCheck

    board = find_board(arguments.board)
    platform = board_platform(board, arguments.device, arguments.speed)
    panel = board_panel(board, arguments.panel, arguments.set)
    advise(panel)
    budget = {} if arguments.set or panel.name != board.panel else board.budget
    design, logic = board_design(board, panel, platform, budget), BoardLogic(board, panel)
    pins = BoardCheck(logic, LOGIC, logic.clocks, panel, logic.timing)
    return {**_core_checks(panel), "the board's logic from pins to pins": pins.verify}, design


def _core_checks(panel: Panel) -> _Checks:
    from ..sim.verify.core import verify

    return {"the RTL against the model": lambda: verify(panel)}


def _build(checks: _Checks, design: "Design", out: Path, seed: int | None) -> dict[str, Any]:
    """Run the checks, and then build into `out`.

    A failed build writes its reports to `out`/failed, and leaves the last good build in place.
    """
    from ..boards.flow.flow import REPORTS, build_bitstream

    with atomic_folder(out) as scratch:
        for what, check in checks.items():
            print(f"Checking {what}.", file=sys.stderr)
            check()
        try:
            summary = build_bitstream(design, scratch, seed)
        except ZonelightError as error:
            _remove(out / _FAILED, [*design.files, *REPORTS])
            with atomic_folder(out / _FAILED) as failed_folder:
                for file in scratch.iterdir():
                    file.rename(failed_folder / file.name)
            raise ZonelightError(f"{error}\nNo bitstream was made; see {out / _FAILED}") from None
    _remove(out / _FAILED, [*design.files, *REPORTS])
    return summary


def _remove(folder: Path, names: list[str]) -> None:
    """Delete an earlier failed build's files, and their folder if nothing else is in it."""
    with suppress(OSError):
        for name in names:
            (folder / name).unlink(missing_ok=True)
        folder.rmdir()
