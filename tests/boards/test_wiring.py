"""Pins are handed out as the manual says."""

from pathlib import Path

import pytest

from zonelight.boards.catalogue import BOARDS, board_panel, board_platform
from zonelight.boards.logic import BoardLogic
from zonelight.boards.wiring import balls, board_wires, wiring_table

MANUAL = Path(__file__).parents[2] / "docs" / "boards.md"


def wires_of(name, *settings):
    return board_wires(BoardLogic(BOARDS[name], board_panel(BOARDS[name], None, settings)))


@pytest.mark.parametrize("name", BOARDS)
def test_the_manual_has_the_wiring_table(name):
    table = wiring_table(board_platform(BOARDS[name]), wires_of(name))
    assert table in MANUAL.read_text(), "run `python docs/figures/wiring.py`"


def test_pwm_fills_the_second_header_of_the_ulx3s():
    (pwm,) = [wire for wire in wires_of("ulx3s", "driver.chip=pwm") if "leds" in wire.name]
    sites = balls(board_platform(BOARDS["ulx3s"]), pwm)
    assert (len(pwm.value), len(set(sites)), sites[0], sites[-1]) == (28, 28, "U18", "E13")


def test_a_narrow_port_carries_the_highest_bits():
    green = next(wire.value for wire in wires_of("icebreaker") if wire.name == "lcd_green")
    assert (green.start, green.stop) == (2, 8)
