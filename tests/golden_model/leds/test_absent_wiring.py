"""Channels, pins and tables of LEDs on a panel where some places have no LED."""

import numpy as np
import pytest

from support.absent import absent_keys, drawn_panel
from zonelight import load_panel
from zonelight.cli import main
from zonelight.spec.adjust.correction import led_outputs
from zonelight.spec.errors import InputError
from zonelight.spec.leds.channels import led_channels
from zonelight.spec.leds.driver import DRIVER_BLOCK, driver_script, pwm_outputs
from zonelight.spec.timing import nominal_timing

CUT = ".oo. oooo .o.o"
CHIP = {"driver.chip": "tlc5947"}


def with_file(folder, drawing, key, text, keys=()):
    (path := folder / "table.csv").write_text(text, encoding="utf-8")
    return drawn_panel(folder, drawing, CHIP | {key: path} | dict(keys))


@pytest.mark.parametrize(
    ("drawing", "order", "channels"),
    [
        (CUT, "rows", [[-1, 0, 1, -1], [2, 3, 4, 5], [-1, 6, -1, 7]]),
        (CUT, "serpentine", [[-1, 0, 1, -1], [5, 4, 3, 2], [-1, 6, -1, 7]]),
        (CUT, "columns", [[-1, 1, 4, -1], [0, 2, 5, 6], [-1, 3, -1, 7]]),
        (CUT, "serpentine-columns", [[-1, 3, 4, -1], [0, 2, 5, 7], [-1, 1, -1, 6]]),
        (".. oo .. oo", "serpentine", [[-1, -1], [0, 1], [-1, -1], [3, 2]]),
    ],
)
def test_an_order_passes_absent_places_by(tmp_path, drawing, order, channels):
    panel = drawn_panel(tmp_path, drawing, CHIP | {"driver.order": order})
    assert led_channels(panel)[..., 0].tolist() == channels


def test_absent_places_need_no_chip_and_no_pin(tmp_path):
    rgb = {"backlight.leds": "rgb"}
    assert pwm_outputs(drawn_panel(tmp_path, CUT, rgb)) == 24
    assert driver_script(drawn_panel(tmp_path, CUT, rgb | CHIP)).chips == 1


@pytest.mark.parametrize(
    "text",
    [
        ",9,1,\n2,3,4,5\n,0,,7\n",
        ",9,1\n2,3,4,5\n,0,,7\n",
        "Channels;;;\r\n;9;1;\r\n2;3;4;5\r\n;0;;7\r\n;;;\r\n",
        "\t9\t1\t\n2\t3\t4\t5\n\t0\t\t7\n",
        "- 9 1 -\n2 3 4 5\n- 0 - 7\n",
        "NC,9,1,x\n2,3,4,5\nn/a,0,nan,7\n",
        "-1,9,1,-1\n2,3,4,5\n-1,0,-1,7\n",
        ",1,2,3,4\n1,,9,1,\n2,2,3,4,5\n3,,0,,7\n",
        ",A,B,C,D\ntop,,9,1,\nmiddle,2,3,4,5\nbottom,,0,,7\n",
    ],
)
def test_a_map_leaves_absent_places_blank_and_channels_unused(tmp_path, text):
    panel = with_file(tmp_path, CUT, "driver.map", text)
    zones = DRIVER_BLOCK.block(panel, nominal_timing(panel)).table("map").values
    assert zones.tolist() == [9, 2, 4, 5, 6, 7, 12, 11, 12, 1] + [12] * 14


def test_rows_and_columns_with_no_led_may_be_wholly_blank(tmp_path):
    grid = ",,,\n,{},{},\n,,,\n,,{},\n".format
    text, keys = grid(0, 3, 6) + grid(1, 4, 7) + grid(2, 5, 8), {"backlight.leds": "rgb"}
    channels = led_channels(with_file(tmp_path, ".... .oo. .... ..o.", "driver.map", text, keys))
    assert channels[[1, 1, 3], [1, 2, 2]].ravel().tolist() == list(range(9))
    assert (channels >= 0).sum() == 9


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("8,9,1,\n2,3,4,5\n,0,,7", "line 1, column 1: 8 is a channel, but backlight.absent has no"),
        (",9,1,\n2,,4,5\n,0,,7", "line 2, column 2: the cell has no number, but backlight.absent"),
        (",9,1,\n2,3,4,5\n,0,,-", "line 3, column 4: the cell has no number"),
        (",9,1,\n2,3,-1,5\n,0,,7", "line 2, column 3: -1 is out of range for an LED"),
        (",9,1,\n2,3,4,5\n,9,,7", "line 3, column 2: 9 is the channel of an earlier LED"),
        (",9,1,\n2,3,l4,5\n,0,,7", "line 2, column 3: 'l4' is not a number"),
        (",9,1,\n2,3,4,5", "2 rows of 4 numbers; expected 3 rows of 4"),
    ],
)
def test_a_map_that_disagrees_with_the_places_is_refused_at_its_cell(tmp_path, text, message):
    with pytest.raises(InputError, match=f"table.csv: .*{message}"):
        led_channels(with_file(tmp_path, CUT, "driver.map", text))


def test_without_absent_places_a_blank_cell_is_refused_at_once(tmp_path):
    (path := tmp_path / "map.csv").write_text("0,,2\n3,4,5")
    with pytest.raises(InputError, match="line 1, column 2: the cell is empty"):
        load_panel("small", CHIP | {"driver.map": path})


@pytest.mark.parametrize("cell", ["", "0", "1", "-", "-1"])
def test_outputs_may_hold_anything_at_an_absent_place(tmp_path, cell):
    text = f"{cell},0.9,1,{cell}\n1,1,0,1\n{cell},1.1,{cell},1"
    panel = with_file(tmp_path, CUT, "backlight.outputs", text, {"backlight.leds": "rgb"})
    expected = [[0, 0.9, 1, 0], [1, 1, 0, 1], [0, 1.1, 0, 1]]
    assert np.array_equal(led_outputs(panel), np.dstack([expected] * 3))


def test_check_counts_the_leds_and_their_pins(tmp_path, capsys):
    keys = absent_keys(tmp_path, CUT) | {"backlight.stagger": 0.5}
    assert main(["check", "--panel", "small", *(f"--set={k}={v}" for k, v in keys.items())]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    for fact in ("8 places with an LED, and 4 without", "staggered by 0.5", "8 pins with PWM"):
        assert fact in printed
