"""Rewrites the wiring tables of docs/boards.md from constraints/."""

import re
from pathlib import Path

from zonelight.boards.catalogue import BOARDS, board_panel, board_platform
from zonelight.boards.logic import BoardLogic
from zonelight.boards.wiring import board_wires, wiring_table

PAGE = Path(__file__).parents[1] / "boards.md"


def table(marker: re.Match[str]) -> str:
    board = BOARDS[marker[2]]
    wires = board_wires(BoardLogic(board, board_panel(board)))
    return marker[1] + wiring_table(board_platform(board), wires)


PAGE.write_text(re.sub(r"(<!-- wiring of (\w+) -->\n\n)(?:\|.*\n)*", table, PAGE.read_text()))
