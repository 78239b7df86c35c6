"""Each board's logic, from its video pins to its LCD and LED pins, against the model.

The panels are shrunk. With ZONELIGHT_FULL_SIZE=1 they are the boards' own, which takes minutes.
"""

import os
from dataclasses import replace

import pytest

from zonelight import ZonelightError
from zonelight.boards.catalogue import board_panel, find_board
from zonelight.boards.netlist.netlist import LOGIC
from zonelight.boards.top.logic import BoardLogic
from zonelight.sim.devices.tfp401 import no_signal, transmit
from zonelight.sim.media.exercise import exercise
from zonelight.sim.verify import board as board_module
from zonelight.sim.verify.board import BoardCheck
from zonelight.sim.verify.board_bench import record

SHRUNK = ["panel.width=96", "panel.height=64", "backlight.columns=6", "backlight.rows=5"]
SHRUNK += ["video.refresh=200"]


def check_of(name, *settings, **changes):
    size = [] if os.environ.get("ZONELIGHT_FULL_SIZE") else SHRUNK
    board = replace(find_board(name), **changes)
    logic = BoardLogic(board, board_panel(board, None, [*size, *settings]))
    return BoardCheck(logic, LOGIC, logic.clocks, logic.panel, logic.timing)


def unplugged(clocks):
    """The receiver's clock stands still."""
    raster = no_signal(clocks)
    raster["de"] = -1
    return raster


@pytest.mark.parametrize(
    "choice",
    [
        pytest.param(["ulx3s"], marks=pytest.mark.slow),
        pytest.param(["ulx3s", "driver.chip=pwm", "host.uart=false"], marks=pytest.mark.slow),
        pytest.param(["ecpix5"], marks=pytest.mark.slow),
    ],
    ids=" ".join,
)
def test_the_pattern_gives_way_to_the_receiver_and_comes_back(choice):
    check = check_of(*choice)
    clip, frame = list(exercise(check.panel, 5)), check.timing.frame_clocks
    late = frame + frame // 4
    rasters = [no_signal(frame), unplugged(late), transmit(check.panel, check.timing, clip)]
    before, received, after = check.play([*rasters, unplugged(4 * frame)], sources=3)

    check.compare(before, check.pattern(4))
    check.compare(received, clip[2:], begins=3 * frame + late)
    check.compare(after, check.pattern(3))


@pytest.mark.slow
def test_the_icebreaker_shows_the_pattern():
    check_of("icebreaker").verify()


@pytest.mark.slow
def test_a_board_with_only_hv_drivers_and_many_late_pwm_pins_shows_the_pattern():
    settings = ["tcon.enabled=true", "driver.chip=pwm", "driver.delay_ms=2", "backlight.columns=14"]
    check_of(
        "icebreaker", *settings, "driver.pwm_outputs=70", "driver.pwm_min_hz=2000", lcd=None
    ).verify()


@pytest.mark.slow
def test_six_dithered_bits_reach_dvi_and_the_hv_drivers():
    pins = [f"spare_{n}" for n in range(40)]
    settings = "panel.bits=6", "video.range=limited", "tcon.enabled=true"
    check_of("ulx3s", *settings, pins=pins).verify()


@pytest.mark.slow
def test_source_drivers_take_two_pixels_per_clock():
    check = check_of("ecpix5_tcon")
    assert check.panel.lanes == 2
    clocks = 4 * check.timing.frame_clocks + 2 * check.timing.line_clocks
    (stretch,) = check.play([no_signal(clocks)], sources=1)
    check.compare(stretch, check.pattern(4))

    red = stretch.pins["tcon_red"]
    swapped = replace(stretch, pins={**stretch.pins, "tcon_red": red >> 8 | red << 8})
    with pytest.raises(ZonelightError, match="H/V drivers' pins in the last frame"):
        check.compare(swapped, check.pattern(4))


def lvds_check():
    times = {"rest": 1, "signal_on": 0.5, "backlight_on": 2, "supply_off": 1}
    settings = ["video.output=lvds", *(f"lvds.{name}_ms={ms}" for name, ms in times.items())]
    settings += ["lvds.mapping=jeida", "panel.output_bits=10", "video.min_refresh=60"]
    return check_of("ulx3s", *settings)


@pytest.mark.slow
def test_a_range_keeps_the_picture_and_the_panels_power_through_any_porch_and_line_time():
    """Two starts of the video are the pattern's and the receiver's, so the source is never lost."""
    check = lvds_check()
    t, clip = check.timing, list(exercise(check.panel, 7))
    long = replace(t, v_front=t.v_front + int(t.lines * (t.refresh / 60 - 1)))
    timings = [t, t, long, t, replace(t, h_back=t.h_back + t.line_clocks // 2), long, t]
    sent = [transmit(check.panel, it, [picture]) for it, picture in zip(timings, clip, strict=True)]
    rasters = [no_signal(5 * t.frame_clocks // 4), *sent, sent[0][: 2 * t.line_clocks]]
    _, received = check.play(rasters, sources=2)
    check.compare(received, clip[1:], brief=True)
    assert received.pins["power_backlight"][t.frame_clocks :].all()


@pytest.mark.slow
def test_lvds_and_the_whole_power_sequence(monkeypatch):
    check = lvds_check()
    recording = recording_of(check)
    levels = ["".join(map(str, change[1:])) for change in recording.power]
    assert levels == ["100", "110", "111", "100", "110", "111", "111"]

    def swapped(pins):
        return {"lvds_data_0_3": pins["lvds_data_0_4"], "lvds_data_0_4": pins["lvds_data_0_3"]}

    for wrong, complaint in (
        (with_pins(recording, swapped), "LVDS pins in frame 0"),
        (with_pins(recording, lambda p: {"lvds_clock": p["lvds_clock"] >> 1}), "clock lane"),
        (replace(recording, power=recording.power[2:]), "power is misused"),
    ):
        monkeypatch.setattr(board_module, "record", lambda *given, wrong=wrong: wrong)
        with pytest.raises(ZonelightError, match=complaint):
            check.verify()


@pytest.fixture(scope="module")
def recorded():
    return recording_of(check_of("ulx3s"))


def recording_of(check):
    """What a check before a bitstream has recorded. It must pass."""
    recordings = []

    def keep(*given):
        recordings.append(record(*given))
        return recordings[0]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(board_module, "record", keep)
        check.verify()
    return recordings[0]


def with_pins(recording, change):
    first, last = recording.stretches
    changed = replace(last, pins={**last.pins, **change(last.pins)})
    return replace(recording, stretches=[first, changed])


def colours_swapped(recording):
    return with_pins(recording, lambda p: {"dvi_red": p["dvi_green"], "dvi_green": p["dvi_red"]})


def clock_lane_dead(recording):
    return with_pins(recording, lambda pins: {"dvi_clock": 0 * pins["dvi_clock"]})


def cut_short(recording):
    return with_pins(recording, lambda pins: {n: pin[: len(pin) // 2] for n, pin in pins.items()})


def leds_two_frames_late(recording):
    return replace(recording, leds=[(time + 10**7, levels) for time, levels in recording.leds])


def receiver_ignored(recording):
    return replace(recording, stretches=recording.stretches[:1])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "complaint"),
    [
        (colours_swapped, "DVI pins in frame 0, row 0"),
        (clock_lane_dead, "does not carry a steady clock"),
        (cut_short, "whole frames instead of 4"),
        (leds_two_frames_late, "LED pins in frame 1"),
        (receiver_ignored, "starts its video 1 times instead of 2"),
    ],
)
def test_wrong_pins_are_noticed(fault, complaint, recorded, monkeypatch):
    monkeypatch.setattr(board_module, "record", lambda *given: fault(recorded))
    with pytest.raises(ZonelightError, match=complaint):
        check_of("ulx3s").verify()
