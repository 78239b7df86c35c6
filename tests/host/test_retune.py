"""Which keys a running board can take, and what is written for them."""

import pytest

from zonelight.host.design import register_map
from zonelight.host.retune import retune
from zonelight.spec.errors import InputError
from zonelight.spec.panel import load_panel

BUILD = {"panel.width": 64, "panel.height": 40, "backlight.columns": 4, "backlight.rows": 3}


def writes(keys, build=None):
    build = BUILD | (build or {})
    board = register_map(load_panel("small", build))
    return retune(board, load_panel("small", build | keys), list(keys))


def test_keys_become_the_registers_that_depend_on_them():
    keys = {"dimming.mode": "max", "backlight.power_limit": 0.5, "temporal.fall": 0.25}
    found = writes(keys | {"panel.contrast": 2000})
    assert len(found.pop("compensation.encode")) > 1
    assert set(found) == {
        *("decider.mode", "power.limit", "temporal.fall", "statistics.black", "solver.leak_cost"),
    }
    assert (found["power.limit"], found["temporal.fall"]) == (2047, 64)


def test_a_key_can_be_set_back_to_the_value_of_the_file():
    keys = {"backlight.power_limit": 1, "compensation.enabled": True, "statistics.dark": 20}
    expected = {"power.limit": 4095, "compensation.enabled": 1, "statistics.dark": 20}
    assert writes(keys, {"dimming.mode": "max"}) == expected


def test_a_stage_that_is_built_in_can_be_switched_off():
    build = {"dimming.mode": "max", "tone.mode": "exp"}
    assert writes({"tone.mode": "off"}, build) == {"tone.mode": 0}


@pytest.mark.parametrize(
    "keys",
    [
        {"dimming.mode": "curve"},  # another block
        {"backlight.columns": 2},
        {"solver.steps": 3},  # the same map, but a constant in the logic
        {"host.clock_mhz": 26},
    ],
    ids=lambda keys: next(iter(keys)),
)
def test_what_needs_other_logic_is_refused(keys):
    with pytest.raises(InputError, match=f"{next(iter(keys))}.*would change the board's logic"):
        writes(keys | {"temporal.fall": 0.25})


def test_a_key_of_a_stage_that_is_not_built_is_refused():
    with pytest.raises(InputError, match=r"correction\.cap: no register of this board"):
        writes({"correction.cap": 0.5}, {"dimming.mode": "max"})


@pytest.mark.parametrize(("built", "share", "code"), [(0.25, 1, 1024), (1, 0.5, 512)])
def test_a_strobe_can_be_switched_on_and_off(built, share, code):
    build = {"dimming.mode": "max", "video.refresh": 144}
    build |= {"strobe.share": built, "strobe.switchable": built == 1}
    assert writes({"strobe.share": share}, build) == {"strobe.share": code}


@pytest.mark.parametrize("brightness", [1, 0.25, 2**-13])
def test_a_round_brightness_clears_the_low_bits_that_an_earlier_one_left(brightness):
    found = writes({"backlight.brightness": brightness}, {"dimmer.enabled": True})
    assert found == {"brightness.white": 65536 * brightness, "dimmer.fine": 0}


@pytest.mark.parametrize(("crcs", "first"), [([5, "off"], 1), (["off", "off"], 0), ([], 0)])
def test_a_crc_that_the_file_does_not_expect_can_be_switched_off_again(crcs, first):
    found = writes({"protect.crcs": crcs}, {"protect.regions": [[0, 0, 4, 4], [8, 8, 4, 4]]})
    assert (found["crc.check_0"], found["crc.check_1"]) == (first, 0)
