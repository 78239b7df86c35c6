"""`zonelight device`: reads and changes the registers of a running or simulated board."""

import argparse
from contextlib import ExitStack
from pathlib import Path

from .options import Subparsers, add_panel_options, count, panel_from


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser(
        "device",
        help="talk to a running board",
        description="Read and change a board's registers over its UART. Give the --panel and "
        "--set of its build, before the action.",
    )
    where = parser.add_mutually_exclusive_group(required=True)
    where.add_argument("--port", help="the serial port, as in /dev/ttyUSB0 or COM3")
    where.add_argument(
        "--simulate",
        action="store_true",
        help="use a simulated board; without an action, serve it on a pseudo-terminal",
    )
    add_panel_options(parser)
    parser.set_defaults(run=run, action=None)
    _add_actions(parser.add_subparsers(title="actions", metavar="ACTION"))


def _add_actions(subparsers: Subparsers) -> None:
    """Declare the actions. Each is carried out by the function of its name in `host/actions.py`.

    Those on protected regions are in `host/protection.py`.
    """

    def action(function: str, summary: str) -> argparse.ArgumentParser:
        parser = subparsers.add_parser(function.rstrip("_"), help=summary, description=summary)
        parser.set_defaults(action=function)
        return parser

    action("status", "show the design, the state of the video and the counters (the default)")

    get = action("get", "read registers")
    get.add_argument(
        "names", nargs="*", metavar="NAME", help="a register, block or key (default: all settings)"
    )

    set_ = action("set_", "change keys of the panel file on the board, all in the same frame")
    set_.add_argument("values", nargs="+", metavar="KEY=VALUE")
    set_.add_argument(
        "--register",
        action="store_true",
        help="write raw values to named registers, instead of keys",
    )

    load = action(
        "load", "write tables from CSV files; without any, restore the panel file's values"
    )
    load.add_argument("tables", nargs="*", metavar="TABLE=CSV", help="raw entries, row by row")

    watch = action("watch", "show the zones' duties live")
    watch.add_argument("--count", type=count, metavar="N", help="stop after N updates")
    watch.add_argument(
        "--interval",
        type=_seconds,
        default=0.1,
        metavar="S",
        help="seconds between updates (default: 0.1)",
    )

    walk = action("walk", "light one LED after another, to check the wiring")
    walk.add_argument(
        "--dwell",
        type=_seconds,
        default=0.5,
        metavar="S",
        help="seconds for each LED (default: 0.5)",
    )

    light = action("light", "make the LCD white and light one zone or all, for fit-spread")
    light.add_argument(
        "zones",
        nargs="?",
        default="one",
        metavar="one|all|none|ROW,COLUMN",
        help="`one` is the zone in the middle, and `none` is for a dark frame (default: one)",
    )
    light.add_argument(
        "--seconds", type=_seconds, metavar="S", help="how long to stay lit (default: until Ctrl-C)"
    )

    action("calibrate", "measure every LED with the board's sensors")
    action("save", "save the calibration").add_argument("file", type=Path, metavar="CSV")
    action("restore", "restore a calibration").add_argument("file", type=Path, metavar="CSV")

    action("regions", "show the protected regions, their CRCs and the faults")
    move = action("move", "move a protected region, or switch it off")
    expect = action("expect", "set the CRC that a protected region should have")
    for parser in (move, expect):
        parser.add_argument("region", metavar="REGION", help="the region's number, from 0")
    move.add_argument("place", nargs="+", metavar="PLACE", help="X Y, X Y WIDTH HEIGHT, or off")
    expect.add_argument("crc", metavar="CRC|PICTURE|off", help="a CRC is written as 0x1C291CA3")
    action("clear", "show and clear the latched faults of the protected regions")


def _seconds(text: str) -> float:
    if not text.replace(".", "", 1).isdecimal() or float(text) > 3600:
        raise argparse.ArgumentTypeError(f"{text!r} is not a time from 0 to 3600 seconds")
    return float(text)


def run(arguments: argparse.Namespace) -> int:
    from ..host import actions, protection
    from ..host.design import register_map
    from ..host.device import Device
    from ..host.link import open_link

    panel = panel_from(arguments)
    if not panel.host.uart:
        panel.refuse("host.uart", "is false, so the board has no UART to talk to")
    registers, port = register_map(panel), arguments.port
    with ExitStack() as stack:
        if arguments.simulate:
            from ..sim.engine.simulated_board import SimulatedBoard

            board = stack.enter_context(SimulatedBoard(panel))
            port = board.port
            if arguments.action is None:
                print(f"a simulated board is on {port}; Ctrl-C stops it", flush=True)
                board.wait()
        device = Device(stack.enter_context(open_link(port, panel)), registers)
        name = arguments.action or "status"
        getattr(actions if hasattr(actions, name) else protection, name)(device, arguments)
    return 0
