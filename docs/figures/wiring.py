"""Rewrites the wiring tables of reference/boards.md, and the diagram of how-to/bring-up.md."""

import re
from pathlib import Path

from zonelight.boards.catalogue import BOARDS, board_panel, board_platform
from zonelight.boards.top.diagram import wiring_diagram
from zonelight.boards.top.logic import BoardLogic
from zonelight.boards.top.wiring import board_wires, wiring_table

PAGE = Path(__file__).parents[1] / "reference/boards.md"
DIAGRAM = Path(__file__).parents[1] / "images" / "bring-up.svg"


def table(marker: re.Match[str]) -> str:
    name, *settings = marker[2].split()
    logic = BoardLogic(BOARDS[name], board_panel(BOARDS[name], None, settings))
    platform = board_platform(logic.board)
    return marker[1] + wiring_table(platform, board_wires(logic), logic.board.banks)


def diagram() -> str:
    board = BOARDS["ecpix5"]
    panel = board_panel(board, "wvga")
    return wiring_diagram(board_platform(board), panel, board_wires(BoardLogic(board, panel)))


if __name__ == "__main__":
    PAGE.write_text(re.sub(r"(<!-- wiring of (.+) -->\n\n)(?:\|.*\n)*", table, PAGE.read_text()))
    DIAGRAM.write_text(diagram(), encoding="utf-8")
