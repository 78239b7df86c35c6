"""Whole designs' netlists and bitstreams, simulated as `zonelight build` simulates them."""

import json
import re
from contextlib import suppress

import pytest

from zonelight.boards.catalogue import BOARDS, board_platform
from zonelight.boards.families import ECP5, ICE40
from zonelight.boards.families.ice40 import family as ice40
from zonelight.boards.flow import flow
from zonelight.cli import main

TINY = ["panel.width=96", "panel.height=64", "backlight.columns=3", "backlight.rows=2"]
TINY += ["video.refresh=200", "dimming.mode=max", "host.uart=false"]

# The iCEBreaker has no video input. This board has one, on the bare pins of the same chip.
WITH_RECEIVER = """
from amaranth_boards.icebreaker import ICEBreakerPlatform
from zonelight.constraints.board import Board, RgbPins

PINS = [39, 40, 41, 2, 3, 4, 6, *range(9, 22), 23, 25, 26, 27, 28, 31, 32, 34, 36, 38]
PINS = [str(pin) for pin in (*PINS, *range(42, 49))]
BOARD = Board(
    platforms=[ICEBreakerPlatform],
    panel="small",
    settings={"driver.chip": "pwm", "driver.pwm_outputs": 2, "driver.pwm_min_hz": 2000},
    receiver=RgbPins(*PINS[24:28], red=PINS[:8], green=PINS[8:16], blue=PINS[16:24]),
    lcd=RgbPins(*PINS[28:32], red=PINS[32:33], green=PINS[33:34], blue=PINS[34:35]),
    pins=PINS[35:],
)
"""


def build(out, board, *settings):
    options = [word for setting in (*TINY, *settings) for word in ("--set", setting)]
    return main(["build", str(board), *options, "--out", str(out)])


class PlacementError(Exception):
    """Ends a build that has checked its netlist and is ready to be placed."""


@pytest.fixture
def unplaced(monkeypatch):
    """Skips the checks of the RTL and the placement. Gives the frames of each netlist's check."""
    frames, compare = [], flow._compare_netlist

    def place_and_route(platform, clocks, folder, seed, meanwhile):
        meanwhile()
        raise PlacementError

    monkeypatch.setattr("zonelight.sim.verify.core.verify", lambda panel: None)
    monkeypatch.setattr("zonelight.sim.verify.board.BoardCheck.verify", lambda self: None)
    monkeypatch.setattr(flow, "place_and_route", place_and_route)
    monkeypatch.setattr(flow, "_compare_netlist", lambda *given: frames.append(compare(*given)))
    return frames


@pytest.mark.slow
@pytest.mark.parametrize(
    ("board", "settings", "frames"),
    [
        ("ulx3s", ["panel.width=320", "panel.height=200", "video.refresh=400"], 6),
        ("tang_primer_20k", ["compensation.enabled=false", "thermal.sensor=lm75"], 4),
    ],
)
def test_a_boards_netlist_matches_the_model(board, settings, frames, unplaced, tmp_path):
    with suppress(PlacementError):
        build(tmp_path, board, *settings)
    assert unplaced == [frames]


@pytest.mark.slow
def test_a_pass_that_delays_half_of_a_wide_rom_is_caught(unplaced, tmp_path, capsys, monkeypatch):
    """Without the UART the compensation's tables are ROMs, whose port A is never enabled."""

    def forget_port_a(top):
        for cell in top["cells"].values():
            if cell["type"] == "DP16KD" and cell["connections"]["CEA"] == ["0"]:
                cell["parameters"]["REGMODE_A"] = "NOREG"

    monkeypatch.setattr(type(ECP5), "refinements", (*ECP5.refinements, forget_port_a))
    assert build(tmp_path, "core") == 1
    assert re.search("the netlist fails its check: mismatch .* frame 1", capsys.readouterr().err)
    assert not list(tmp_path.rglob("*.bit"))


@pytest.mark.slow
def test_an_ice40_bitstream_is_run_from_its_pins(tmp_path, capsys, monkeypatch):
    (board := tmp_path / "board.py").write_text(WITH_RECEIVER)
    runs, compare = [], flow._compare_bitstream
    monkeypatch.setattr(flow, "_compare_bitstream", lambda *it: runs.append(it) or compare(*it))
    out = tmp_path / "out"
    # The limit makes a multiplier scale every LED. Without it, these frames would use no product.
    assert build(out, board, "compensation.enabled=false", "backlight.power_limit=0.1") == 0
    assert "The bitstream matches the model on 6 frames." in capsys.readouterr().out
    summary = json.loads((out / "summary.json").read_text())
    assert summary["simulated"] == {"netlist": 6, "bitstream": 6}

    # One configuration bit of each multiplier now selects the product of the high bytes alone.
    flow.run_yowasp("iceunpack", ["zonelight.bin", "routed.txt"], out)
    text, tiles = re.subn(
        r"(\.dsp1_tile \d+ \d+\n.*\n.{7})1", r"\g<1>0", (out / "routed.txt").read_text()
    )
    assert tiles == summary["dsp"] > 0
    (out / "routed.txt").write_text(text)
    ((design, _, check),) = runs
    ICE40.pack(design.platform, out, "zonelight.bin")
    with pytest.raises(flow.ZonelightError, match=r"the bitstream fails its check: .* LED pins"):
        compare(design, out, check)
    assert not (out / "zonelight.bin").exists()


def test_a_pin_that_icestorm_leaves_out_is_named(monkeypatch):
    monkeypatch.setattr(ice40, "has_icestorm", lambda: True)
    platform = board_platform(BOARDS["icebreaker"])
    assert ICE40.unpack_obstacle(platform, ["36", "38"]) is None
    assert "leaves out pin 37" in ICE40.unpack_obstacle(platform, ["36", "37"])
