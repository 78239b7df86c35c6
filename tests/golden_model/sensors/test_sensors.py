"""The sensors' models against worked examples, floating point and a backlight that warms up."""

import re

import numpy as np
import pytest

from support.panels import after, flat, panel_of
from support.sensors import sensing_panel
from zonelight import Model
from zonelight.cli import main
from zonelight.golden_model.sensors.sensors import Ambient, Thermal
from zonelight.spec.errors import InputError
from zonelight.spec.formats import BRIGHTNESS
from zonelight.spec.sensors.chips import TICK_MS, Fault, Source

PANEL = sensing_panel()


def lit(ambient, lux):
    ambient.write("host_lux", round(100 * lux))
    return ambient.ceiling / BRIGHTNESS.one


def test_the_curve_is_straight_in_stops_and_exact_at_its_points():
    ambient = Ambient(sensing_panel(ambient__hysteresis=0))
    assert [lit(ambient, lux) for lux in (0, 1, 100, 10_000, 160_000)] == pytest.approx(
        [0.002, 0.002, 0.02, 1, 1], rel=1e-3
    )
    lux = np.geomspace(1, 10_000, 300)
    wanted = np.where(lux < 100, 0.002 * lux**0.5, 0.02 * (lux / 100) ** (np.log10(50) / 2))
    assert [lit(ambient, it) for it in lux] == pytest.approx(wanted, rel=0.05)


def test_a_flickering_light_does_not_move_the_brightness_but_dusk_does():
    ambient, noise = Ambient(PANEL), np.random.default_rng(0)
    for lux in np.geomspace(2, 5000, 40):
        lit(ambient, 0)
        first = lit(ambient, lux)
        assert {lit(ambient, lux * it) for it in noise.uniform(0.9, 1.1, 50)} == {first}
    dusk = np.log2([lit(ambient, lux) for lux in np.geomspace(5000, 2, 2000)])
    assert -0.45 < np.diff(dusk).min() < np.diff(dusk).max() == 0


@pytest.mark.parametrize(("result", "lux"), [(0x0FFF, 40.95), (0x3456, 88.8), (0xBFFF, 83_865.6)])
def test_an_opt3001s_results(result, lux):
    ambient = Ambient(PANEL)
    assert ambient.poll(0, 0xC810)
    assert not ambient.poll(0, 0xC490)
    assert ambient.source == Source.WAITING
    ambient.poll(result, 0xC410)
    assert ambient.light == round(100 * lux)


@pytest.mark.parametrize(
    ("chip", "result", "celsius"),
    [
        ("tmp102", 0x1900, 25),
        ("tmp102", 0xFFC0, -0.25),
        ("tmp102", 0xC900, -55),
        ("lm75", 0x7D00, 125),
        ("lm75", 0xFFFF, -0.5),
    ],
)
def test_a_temperature_sensors_results(chip, result, celsius):
    thermal = Thermal(sensing_panel(thermal__sensor=chip))
    for _ in range(16):
        thermal.poll(result, 0x0800 if chip == "lm75" else 0x60E0)
    assert (thermal.source, thermal.temperature) == (Source.SENSOR, celsius * 16 % 4096)


def test_derating_settles_without_a_visible_step_and_without_hunting():
    """Full duty adds 50 K to 55 °C in 30 s. The sensor lags by 5 s, and has noise of 0.3 K."""
    thermal, noise = Thermal(PANEL), np.random.default_rng(0).uniform(-0.3, 0.3, 20_000)
    board = chip = 55.0
    caps = []
    for error in noise:
        board += (55 + 50 * thermal.cap / 65535 - board) * TICK_MS / 30_000
        chip += (board - chip) * TICK_MS / 5000
        thermal.write("host_celsius", round(16 * (chip + error)))
        thermal.tick()
        caps.append(thermal.cap / 65535)
    assert np.abs(np.diff(np.log(caps))).max() < 0.004
    assert len(set(caps[10_000:])) == 1
    assert caps[-1] == pytest.approx(0.55, abs=0.015)  # where 55 + 50 d = 60 + 50 (1 - d)


def test_the_bank_is_the_nearest_point_and_does_not_chatter():
    thermal = Thermal(PANEL)
    banks = [thermal.write("host_celsius", it * 16) or thermal.bank for it in (-40, -16, -14, -16)]
    banks += [thermal.write("host_celsius", it * 16) or thermal.bank for it in (-17, 12, 13, 90)]
    assert banks == [0, 0, 1, 1, 0, 1, 2, 2]


def test_without_a_chip_a_silent_host_gives_the_safe_values():
    keys = {"ambient__sensor": "host", "thermal__sensor": "host", "ambient__safe_lux": 100}
    ambient, thermal = Ambient(panel := sensing_panel(**keys)), Thermal(panel)
    for _ in range(300):
        ambient.tick()
        thermal.tick()
    assert {(it.source, it.fault) for it in (ambient, thermal)} == {(Source.SAFE, Fault.MISSING)}
    assert (ambient.ceiling / BRIGHTNESS.one, thermal.cap / 65535) == pytest.approx(
        (0.02, 0.4), 1e-3
    )
    thermal.write("host_celsius", 127 * 16)
    assert (thermal.source, thermal.fault) == (Source.SAFE, Fault.ABSURD)


@pytest.mark.parametrize(
    ("keys", "duty"),
    [
        ({}, 1),
        ({"ambient__lux": 1}, 0.002),
        ({"ambient__lux": 100, "backlight__brightness": 0.01}, 0.01),
        ({"thermal__celsius": 75}, 0.7),
        ({"thermal__celsius": 75, "backlight__power_limit": 0.5}, 0.5),
    ],
)
def test_white_and_the_safe_level_follow_the_sensors(keys, duty):
    white = flat(panel := sensing_panel(**keys), 255)
    assert after(panel, white).duty.mean() == pytest.approx(duty, rel=0.01)
    assert Model(panel).step(white).duty.mean() == pytest.approx(duty, rel=0.01)


def test_a_run_says_what_it_assumes_and_derates_its_reference_too(capsys):
    keys = ["panel.width=96", "panel.height=64", "thermal.sensor=lm75", "thermal.celsius=95"]
    keys = [f"--set={key}" for key in (*keys, "backlight.columns=4", "backlight.rows=3")]
    assert main(["run", "grey-255", "--panel=small", "--frames=4", "--score", *keys]) == 0
    out = capsys.readouterr().out
    assert "sensors: 95 °C (thermal.celsius)\npower: 25.0% on average" in out
    dimmed, undimmed = re.search(r"error: (\S+) L.*, (\S+) without", out).groups()
    assert float(dimmed) == pytest.approx(float(undimmed), abs=0.1)


def test_the_brightness_rises_faster_than_it_falls():
    model, white, frames = Model(panel := sensing_panel(ambient__lux=100)), flat(panel, 255), []
    for _ in range(3):
        model.step(white)
    for goal in (1, 1 / 64):
        model.write("sensed.ceiling", int(goal * BRIGHTNESS.one))
        frames.append(next(n for n in range(300) if model.step(white).white == goal))
    assert frames == pytest.approx([30, 240], abs=2)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"ambient__lux": 5}, "ambient.lux: needs ambient.sensor"),
        ({"thermal__derating": [[60, 1]]}, "thermal.derating: needs thermal.sensor"),
        ({"ambient__sensor": "host", "ambient__curve": [[9, 0.1], [1, 1]]}, "with rising lux"),
        ({"ambient__sensor": "host", "ambient__curve": [[1, 1], [9, 0.1]]}, "falls at 9 lux"),
        ({"ambient__sensor": "host", "dimmer__enabled": False}, "ambient.sensor needs the dimmer"),
        (
            {"ambient__sensor": "opt3001", "thermal__sensor": "lm75", "thermal__address": 0x44},
            "thermal.address: both sensors are at 0x44",
        ),
        (
            {"thermal__sensor": "lm75", "thermal__response": [[0, 9]], "panel__response_ms": 9},
            "cannot be given together with thermal.response",
        ),
        (
            {"thermal__sensor": "host", "host__uart": False, "host__bus": "none"},
            "needs host.uart or a host.bus",
        ),
    ],
)
def test_keys_that_cannot_work_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        panel_of(**keys)
