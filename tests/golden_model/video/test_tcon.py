"""The timing controller's defaults and rules, and the polarity patterns."""

import pytest

from zonelight.golden_model.video.polarity import polarity
from zonelight.spec.errors import InputError
from zonelight.spec.panel import load_panel
from zonelight.spec.timing import nominal_timing
from zonelight.spec.video.tcon import TCON_BLOCK


def settings(preset, *overrides):
    panel = load_panel(preset, overrides)
    return TCON_BLOCK.block(panel, nominal_timing(panel)).config()


def test_the_defaults_at_1080p():
    # At 148.5 MHz, 500 ns are 75 clocks, 700 ns are 104 and 1 µs is 149. A line is 2200.
    assert settings("1080p") == {
        **{"inversion": 3, "sth_lead": 1, "sth_width": 1, "ld_start": 1, "ld_width": 75},
        **{"stv_start": 0, "stv_width": 208, "cpv_start": 104, "cpv_width": 1100},
        **{"gate_start": 149, "gate_width": 2049},
    }


def test_the_defaults_make_room_for_what_is_given():
    moved = settings("1080p", "tcon.ld_start=250", "tcon.stv_start=1500")
    assert (moved["ld_width"], moved["cpv_start"], moved["cpv_width"]) == (24, 1604, 594)
    assert (moved["gate_start"], moved["gate_width"]) == (1605, 593)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("tcon.ld_start=0", "tcon.ld_start: got 0; allowed: 1 to 272"),
        ("tcon.ld_width=274", "tcon.ld_width: got 274; allowed: 2 to 273"),
        ("tcon.cpv_start=103", "tcon.cpv_start: got 103; allowed: 104 to 1826"),
        ("tcon.stv_width=207", "tcon.stv_width: got 207; allowed: 208 to 2198"),
        ("tcon.cpv_width=371", "tcon.cpv_width: got 371; allowed: 372 to 1828"),
        ("tcon.gate_start=104", "tcon.gate_start: got 104; allowed: 105 to 2197"),
        ("tcon.gate_width=2050", "tcon.gate_width: got 2050; allowed: 1 to 2049"),
        ("tcon.min_ld_gap=278", "tcon.ld_start: no value fits: .* blanking of 280 clocks"),
        ("tcon.min_cpv_ns=8000", "tcon.cpv_width: no value fits: .* low for 1188 each"),
        ("tcon.max_cph_mhz=65", "tcon.max_cph_mhz: CPH would run at 148.5 MHz"),
    ],
)
def test_what_breaks_a_rule_is_refused_by_key(override, message):
    with pytest.raises(InputError, match=message):
        settings("1080p", override)


@pytest.mark.parametrize(
    ("inversion", "rows"),
    [
        ("frame", "000000 000000 000000"),
        ("line", "000000 111111 000000"),
        ("column", "010101 010101 010101"),
        ("dot", "010101 101010 010101"),
        ("two-line-dot", "010101 010101 101010"),
    ],
)
def test_the_polarity_of_the_top_left_pixels(inversion, rows):
    even, odd = (polarity(load_panel("small"), inversion, frame) for frame in (0, 1))
    assert " ".join("".join(map(str, row.ravel())) for row in even[:3, :2]) == rows
    assert (even + odd == 1).all()
