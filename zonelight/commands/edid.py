"""`zonelight edid`: writes the EDID for the video receiver in front of the controller."""

import argparse
import sys
from pathlib import Path

from ..sim.lib.atomic import atomic_file
from ..spec.panel import Panel, load_panel
from ..spec.panel.sections.display import HDR_CURVES
from .options import Subparsers, add_panel_options

_BYTES_PER_LINE = 16


def register(subparsers: Subparsers) -> None:
    summary = "write the EDID that makes a source send the panel's mode"
    parser = subparsers.add_parser("edid", help=summary, description=summary)
    add_panel_options(parser, default=None)
    parser.add_argument("--board", help="with the panel and settings of `zonelight build BOARD`")
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("build/edid.bin"),
        metavar="FILE",
        help="its bytes, or for .h and .txt a list of them in C (default: build/edid.bin)",
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from ..boards.top.edid import edid_of, further_modes, offered_range, source_mode

    panel = _panel(arguments)
    slowest_mhz = _slowest_mhz(arguments, panel)
    edid, mode = edid_of(panel, slowest_mhz), source_mode(panel)
    with atomic_file(arguments.out) as scratch:
        scratch.write_bytes(
            _as_c_list(edid) if arguments.out.suffix.lower() in (".h", ".txt") else edid
        )
    if panel.video.range != "full" or panel.video.transfer in HDR_CURVES:
        advice = "this EDID asks for SDR video in full range; set the source to the panel file's"
        print(f"note: {advice}", file=sys.stderr)
    print(f"Wrote {arguments.out}: {mode}, with a pixel clock of {mode.mhz:g} MHz")
    if rates := offered_range(panel):
        for it in further_modes(panel, slowest_mhz):
            print(f"  also {it}, with a pixel clock of {it.mhz:g} MHz")
        print(f"  and the range from {rates[0]} to {rates[1]} Hz, in {len(edid)} bytes")
        advice = "a DVI or HDMI source offers only the fixed rates, and does not vary its own"
        print(f"note: {advice}", file=sys.stderr)
    return 0


def _panel(arguments: argparse.Namespace) -> Panel:
    from ..boards.catalogue import board_panel, find_board

    if arguments.board:
        return board_panel(find_board(arguments.board), arguments.panel, arguments.set)
    return load_panel(arguments.panel or "1080p", arguments.set)


def _slowest_mhz(arguments: argparse.Namespace, panel: Panel) -> float:
    """The slowest pixel clock that the named board follows. It matters only with a range."""
    from ..boards.catalogue import find_board
    from ..boards.top.logic import BoardLogic

    if not (arguments.board and panel.video.min_refresh):
        return 0
    return BoardLogic(find_board(arguments.board), panel).slowest_mhz


def _as_c_list(edid: bytes) -> bytes:
    """The bytes as the body of a C array initialiser."""
    rows = (edid[start : start + _BYTES_PER_LINE] for start in range(0, len(edid), _BYTES_PER_LINE))
    return "".join(" ".join(f"0x{byte:02X}," for byte in row) + "\n" for row in rows).encode()
