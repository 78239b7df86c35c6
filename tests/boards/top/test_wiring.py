"""Pins are handed out as the manual says."""

import runpy
from pathlib import Path
from xml.etree import ElementTree

import pytest

from zonelight.boards.catalogue import BOARDS, board_panel, board_platform
from zonelight.boards.top.diagram import wiring_diagram
from zonelight.boards.top.logic import BoardLogic
from zonelight.boards.top.wiring import balls, board_wires, volts, wiring_table

MANUAL = Path(__file__).parents[3] / "docs" / "reference/boards.md"


def wires_of(name, *settings):
    return board_wires(BoardLogic(BOARDS[name], board_panel(BOARDS[name], None, settings)))


@pytest.mark.parametrize("name", BOARDS)
def test_the_manual_has_the_wiring_table(name):
    table = wiring_table(board_platform(BOARDS[name]), wires_of(name))
    assert table in MANUAL.read_text(), "run `python docs/figures/wiring.py`"


def test_the_manual_has_the_wiring_table_for_lvds():
    board = BOARDS["ulx3s"]
    wires, banks = wires_of("ulx3s", "video.output=lvds"), board.wired_for("lvds").banks
    assert wiring_table(board_platform(board), wires, banks) in MANUAL.read_text()


def test_pwm_beside_lvds_has_pins_of_two_levels():
    board, settings = BOARDS["ulx3s"], ("video.output=lvds", "driver.chip=pwm")
    (pwm,) = [wire for wire in wires_of("ulx3s", *settings) if "leds" in wire.name]
    levels = volts(board.wired_for("lvds").banks, board_platform(board), pwm)
    assert levels == [3.3] * 5 + [2.5] * 12


def test_pwm_fills_the_second_header_of_the_ulx3s():
    (pwm,) = [wire for wire in wires_of("ulx3s", "driver.chip=pwm") if "leds" in wire.name]
    sites = balls(board_platform(BOARDS["ulx3s"]), pwm)
    assert (len(pwm.value), len(set(sites)), sites[0], sites[-1]) == (28, 28, "U18", "E13")


def test_a_narrow_port_carries_the_highest_bits():
    green = next(wire.value for wire in wires_of("icebreaker") if wire.name == "lcd_green")
    assert (green.start, green.stop) == (2, 8)


def test_the_manual_has_the_wiring_diagram():
    script = runpy.run_path(MANUAL.parents[1] / "figures" / "wiring.py")
    drawn = script["DIAGRAM"].read_text(encoding="utf-8")
    assert drawn == script["diagram"](), "run `python docs/figures/wiring.py`"


def test_a_diagram_joins_a_narrow_port_to_the_panels_highest_bits():
    board = BOARDS["icebreaker"]
    wires = [
        wire._replace(pins=[pin.replace("pmod_1", "<a&b>") for pin in wire.pins])
        for wire in wires_of("icebreaker")
    ]
    platform = board_platform(board)
    platform._conn_pins |= {k.replace("pmod_1", "<a&b>"): v for k, v in platform._conn_pins.items()}
    picture = ElementTree.fromstring(wiring_diagram(platform, board_panel(board), wires))
    texts = " | ".join(each.text for each in picture if each.text)
    for row in (
        "pmod_0: 1 2 3 4 7 | red 3..7 | 8..12  red",
        "pmod_0: 8 9 10 | green 2..4 | 15..17  green",
        "<a&b>: 1 2 3 | green 5..7 | 18..20  green",
        "3.3 V | 10 kΩ | 31  DISP",
        "pmod_2: 9 | latch | XLAT",
    ):
        assert row in texts
