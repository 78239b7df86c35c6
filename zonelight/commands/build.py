"""`zonelight build`: makes a board's bitstream, or places and routes the controller alone."""

import argparse
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ..sim.lib.atomic import atomic_folder, remove_set
from ..spec.errors import InputError, ZonelightError
from ..spec.panel import Panel
from .options import Subparsers, add_panel_options, advise, count

if TYPE_CHECKING:
    from ..boards.flow.flow import Compare, Design

_CORE = "core"
_FAILED = "failed"


class _Checks(NamedTuple):
    """The simulations that a build must pass."""

    rtl: dict[str, Callable[[], None]]
    """Those that come before synthesis, by their descriptions."""
    compare: "Compare"
    """That of the netlist and of the bitstream."""


def register(subparsers: Subparsers) -> None:
    summary = "make a bitstream for a board, checking the RTL and the netlist against the model"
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
    frames = summary["simulated"]
    print(f"The netlist matches the model on {frames['netlist']} frames.")
    if frames["bitstream"]:
        print(f"The bitstream matches the model on {frames['bitstream']} frames.")
    else:
        print(f"The bitstream was not simulated: {design.unpack_obstacle}.")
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
    from ..boards.netlist.netlist import LOGIC
    from ..constraints import core
    from ..rtl.top import Controller
    from ..sim.verify.controller import ControllerCheck

    if arguments.program:
        raise InputError(f"--program: {_CORE} has no pins; name a board")
    platform = bare_platform(arguments.device or core.DEVICE, arguments.speed or core.SPEED)
    panel = panel_with(core.SETTINGS, arguments.panel or core.PANEL, arguments.set)
    advise(panel)
    budget = {} if arguments.set else core.BUDGETS.get(panel.name, {})
    design, controller = core_design(panel, platform, budget), Controller(panel)
    ports = ControllerCheck(controller, LOGIC, design.clocks, panel, controller.timing)
    return _Checks(_core_checks(panel), ports.verify_stand_in), design


def _board_design(arguments: argparse.Namespace) -> tuple[_Checks, "Design"]:
    from ..boards.catalogue import board_panel, board_platform, find_board
    from ..boards.flow.designs import board_design
    from ..boards.netlist.netlist import LOGIC
    from ..boards.top.clocks import BOOT_US
    from ..boards.top.logic import BoardLogic
    from ..sim.verify.board import BoardCheck

    board = find_board(arguments.board)
    platform = board_platform(board, arguments.device, arguments.speed)
    panel = board_panel(board, arguments.panel, arguments.set)
    advise(panel)
    budget = {} if arguments.set or panel.name != board.panel else board.budget
    design, logic = board_design(board, panel, platform, budget), BoardLogic(board, panel)
    pins = BoardCheck(logic, LOGIC, logic.clocks, panel, logic.timing)
    lcd = logic.board.lcd
    lcd_bits = [len(colour) for colour in (lcd.red, lcd.green, lcd.blue)] if lcd else None
    rtl = {**_core_checks(panel), "the board's logic from pins to pins": pins.verify}
    return _Checks(rtl, partial(pins.verify_stand_in, boot_us=BOOT_US, lcd_bits=lcd_bits)), design


def _core_checks(panel: Panel) -> dict[str, Callable[[], None]]:
    from ..sim.verify.core import verify
    from ..sim.verify.leds import verify_leds

    checks = {"the RTL against the model": lambda: verify(panel)}
    if panel.strobes or panel.video.min_refresh:  # the pins are checked in only a few equal frames
        checks["the LED drive at each frame rate"] = lambda: verify_leds(panel)
    return checks


def _build(checks: _Checks, design: "Design", out: Path, seed: int | None) -> dict[str, Any]:
    """Run the checks, and then build into `out`.

    A failed build writes its reports to `out`/failed, and leaves the last good build in place.
    """
    from ..boards.flow.flow import build_bitstream

    names = _file_names(design)
    with atomic_folder(out, names, kind="build") as scratch:
        for what, check in checks.rtl.items():
            print(f"Checking {what}.", file=sys.stderr)
            check()
        try:
            summary = build_bitstream(design, scratch, seed, checks.compare)
        except ZonelightError as error:
            with atomic_folder(out / _FAILED, names, kind="build") as failed_folder:
                for file in scratch.iterdir():
                    file.rename(failed_folder / file.name)
            raise ZonelightError(f"{error}\nNo bitstream was made; see {out / _FAILED}") from None
    remove_set(out / _FAILED, names, kind="build")
    return summary


def _file_names(design: "Design") -> list[str]:
    """Every file that this build, or an earlier one for another board, may have."""
    from ..boards.families import FAMILIES
    from ..boards.flow.flow import REPORTS

    of_families = (name for it in FAMILIES for name in (it.bitstream, it.pin_file, it.clock_file))
    return [*design.files, *REPORTS, *of_families, "wiring.md", "wiring.svg"]
