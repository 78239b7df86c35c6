"""What the simulated board cannot show: no video clock, a foreign board, RGB LEDs, a terminal."""

import re
import sys
from argparse import Namespace
from itertools import groupby
from operator import itemgetter

import numpy as np
import pytest

from support.absent import drawn_panel
from zonelight import Model
from zonelight.host import actions
from zonelight.host.design import register_map
from zonelight.host.device import Device
from zonelight.host.link import Reply
from zonelight.host.retune import contents
from zonelight.spec.errors import InputError, ZonelightError
from zonelight.spec.formats import FACTOR
from zonelight.spec.panel import load_panel
from zonelight.spec.register_map import Status

BUILD = {"panel.width": 32, "panel.height": 16, "backlight.columns": 2, "backlight.rows": 1}
RGB = {"backlight.leds": "rgb", "backlight.matrix": [[1, 0, 0], [0, 1, 0], [0, 0, 1]]}
MAP = register_map(load_panel("small", BUILD | RGB | {"correction.enabled": True}))


class Board:
    """A link to registers that hold what they are given, by name and entry."""

    name = "port"

    def __init__(self, values=(), registers=MAP):
        self.registers = {register.word: register for register in registers}
        identity = {f"host.{name}": value for name, value in registers.identity.items()}
        self.values, self.writes = identity | dict(values), []

    def exchange(self, accesses):
        for word, entry, data in accesses:
            register = self.registers[word]
            if self.values.get("watchdog.stopped") and register.on_video and not register.staged:
                yield Reply(Status.NO_VIDEO_CLOCK, 0)
            elif data is None:
                value = self.values.get(register.name, 0)
                yield Reply(Status.DONE, value[entry] if register.depth else value)
            else:
                self.writes.append((register.name, data))
                yield Reply(Status.DONE, 0)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"host.id": 0}, "not a Zonelight"),
        ({"host.map_version": 2}, "has register map 2"),
        ({"host.latest_map": 3}, "has register map 3"),
    ],
)
def test_another_kind_of_board_is_refused(values, cause):
    with pytest.raises(ZonelightError, match=cause):
        Device(Board(values), MAP)


def test_a_board_whose_registers_of_map_3_differ_is_refused():
    assert Device(Board(), MAP).map.version == 3
    with pytest.raises(ZonelightError, match="its registers have other widths"):
        Device(Board({"host.fingerprint_3": 0}), MAP)


def test_signed_settings_read_back_signed():
    assert Device(Board({"primaries.r_from_g": 0xFFFE}), MAP).read("primaries.r_from_g") == -2


def test_without_a_video_clock_settings_wait_and_tables_fail(capsys):
    board = Board({"watchdog.stopped": 1, "host.pending": 1})
    device = Device(board, MAP)
    actions.status(device, Namespace())
    actions.set_(device, Namespace(register=True, values=["power.limit=9", "need.guard=1"]))
    printed = capsys.readouterr().out
    for line in ("video: no clock", "guard.frames = unknown", "the settings take effect when"):
        assert line in printed
    with pytest.raises(ZonelightError, match=r"correction\.outputs_red: needs the video clock"):
        device.write({"power.limit": 7, "correction.outputs_red": [1, 2]})
    assert board.writes == [("power.limit", 9), ("need.guard", 1), ("host.apply", 1)]


def test_an_rgb_calibration_is_saved_as_three_grids(tmp_path):
    outputs = [65536, 32768, 16384, 131071, 1, 0]
    board, path = Board({"calibration.measured": outputs}), tmp_path / "leds.csv"
    actions.save(Device(board, MAP), Namespace(file=path))
    assert path.read_text() == "1.00000,1.99998\n0.50000,0.00002\n0.25000,0.00000\n"
    actions.restore(Device(board, MAP), Namespace(file=path))
    assert board.writes == [("calibration.outputs", output) for output in outputs]


def test_watch_redraws_coloured_patches_on_a_terminal(capsys, monkeypatch):
    device = Device(Board({"power.drives": [4095, 0, 0, 0, 0, 891, 4095, 0]}), MAP)
    actions.watch(device, Namespace(count=1, interval=0))
    assert capsys.readouterr().out.startswith("100/  0/  0   0/ 22/100\nnot locked")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    actions.watch(device, Namespace(count=2, interval=0))
    patches = "\x1b[J\x1b[48;2;255;0;0m  \x1b[0m\x1b[48;2;0;127;255m  \x1b[0m"
    assert capsys.readouterr().out.splitlines()[::2] == [patches, "\x1b[2F" + patches]


def test_light_all_gives_a_white_lcd_and_even_duties_until_it_is_interrupted(monkeypatch):
    panel = load_panel("small", BUILD | {"correction.enabled": True, "halo.mode": "nearest"})
    registers, model = register_map(panel), Model(panel)
    built = contents(registers)
    board = Board(built | {"guard.lit": 1}, registers)
    model.write("correction.outputs", FACTOR.encode([0.4, 1.2]))
    picture, shown = np.zeros((16, 32, 3), np.uint8), []
    picture[:4, :4] = 255

    def written():
        names = {name for name, _ in board.writes if not name.startswith(("host.", "wiring."))}
        values = {name: [data for to, data in board.writes if to == name] for name in names}
        board.writes.clear()
        return {name: words if len(words) > 1 else words[0] for name, words in values.items()}

    def photograph(seconds):
        for name, value in written().items():
            model.write(name, value)
        shown.extend(model.step(picture) for _ in range(8))
        raise KeyboardInterrupt

    monkeypatch.setattr(actions.time, "sleep", photograph)
    actions.light(Device(board, registers), Namespace(zones="all", seconds=None))
    assert (shown[-1].pixels == 255).all()
    assert (shown[-1].duty == 1).all()
    restored = written()
    assert {"compensation.encode", "decider.mode", "correction.scale"} < restored.keys()
    assert all(np.array_equal(value, built[name]) for name, value in restored.items())


def test_light_needs_video_and_lights_the_green_led_of_the_zone(capsys):
    with pytest.raises(ZonelightError, match="cannot be made white without video: not locked"):
        actions.light(Device(Board(), MAP), Namespace(zones="one", seconds=0))
    board = Board({"guard.lit": 1})
    actions.light(Device(board, MAP), Namespace(zones="1,2", seconds=0))
    wiring = [data for name, data in board.writes if name.startswith("wiring.")]
    assert wiring == [1, 1, 1, 1, 0, 0, 0, 0]
    assert "row 1, column 2, green is lit" in capsys.readouterr().out


def test_an_interrupted_walk_returns_the_leds_to_normal_dimming(monkeypatch):
    def interrupt(seconds):
        raise KeyboardInterrupt

    monkeypatch.setattr(actions.time, "sleep", interrupt)
    board = Board()
    with pytest.raises(KeyboardInterrupt):
        actions.walk(Device(board, MAP), Namespace(dwell=1))
    assert [data for name, data in board.writes if name == "wiring.enable"] == [1, 0]


@pytest.mark.parametrize(
    ("values", "state"),
    [
        ({}, "dimming, at a mean duty of 0.0%"),
        ({"decider.mode": 0}, "dimming is off, at a mean duty of 0.0%"),
        ({"wiring.enable": 1}, "locked, but wiring.enable overrides the LEDs: all are off"),
        (
            {"wiring.enable": 1, "wiring.on": 1, "wiring.zone": 1, "wiring.colour": 2},
            "locked, but wiring.enable overrides the LEDs: only row 1, column 2, blue is lit",
        ),
        (
            {"wiring.enable": 1, "wiring.on": 1, "wiring.colour": 3, "watchdog.silent": 1},
            "no pixels; wiring.enable overrides the LEDs: all are off",
        ),
    ],
)
def test_status_names_an_override_and_the_changed_settings(capsys, values, state):
    actions.status(Device(Board(contents(MAP) | {"guard.lit": 1} | values), MAP), Namespace())
    lines = capsys.readouterr().out.splitlines()
    assert f"video: {state}" in lines
    changed = [line for line in lines if line.startswith("not as in the panel file")]
    named = ("decider.mode", "wiring.enable", "wiring.on")
    settings = [f"{name} = {values[name]}" for name in named if name in values]
    assert re.findall(r"[\w.]+ = \d+", "".join(changed)) == settings


@pytest.mark.parametrize("action", [actions.calibrate, actions.save, actions.restore])
def test_calibration_needs_its_stage(action):
    plain = register_map(load_panel("small", BUILD))
    with pytest.raises(InputError, match=r"calibration\.sensors: is none|correction\.enabled"):
        action(Device(Board(registers=plain), plain), Namespace())


@pytest.mark.slow
def test_one_design_is_switched_between_formats_with_no_wrong_frame():
    """A frame is converted after each register's writes. Staged settings wait for `apply`."""
    hdr = {"panel.bits": 10, "panel.peak_nits": 600, "video.transfer": "pq", "dimming.mode": "max"}
    build = [f"{key}={value}" for key, value in (BUILD | hdr).items()]
    frame = np.random.default_rng(0).integers(1024, size=(16, 32, 3))
    registers = register_map(load_panel("small", build))
    model, values = Model(registers.panel), contents(registers)

    def converted(model):
        return model.step(frame).taps["colour"]

    for keys in (
        ["video.transfer=srgb", "video.range=limited"],
        ["video.transfer=hlg", "video.primaries=p3"],
        ["video.primaries=bt2020"],  # back to what the file gives
    ):
        board, before = Board(values, registers), converted(model)
        arguments = Namespace(register=False, panel="small", set=build, values=keys)
        actions.set_(Device(board, registers), arguments)
        *writes, last = [
            (n, [v for _, v in run]) for n, run in groupby(board.writes, itemgetter(0))
        ]
        for name, words in writes:
            if registers[name].depth:
                model.write(name, words)
                assert np.array_equal(converted(model), before)
        assert last == ("host.apply", [1])
        for name, (value, *_) in writes:
            if registers[name].staged:
                model.write(name, value)
                values[name] = value
        built_so = Model(load_panel("small", [*build, "video.white_nits=203", *keys]))
        assert np.array_equal(converted(model), converted(built_so))
        assert not np.array_equal(converted(model), before)


def test_status_gives_the_frame_rate_in_hertz_and_says_when_it_is_out_of_range(capsys):
    ranged = register_map(
        load_panel("small", BUILD | {"video.refresh": 144, "video.min_refresh": 48})
    )
    slow = {"frame_rate.period": 625_000, "frame_rate.outside": 1}
    for values, registers, lines in [
        ({"frame_rate.period": 417_084}, MAP, ["frame rate: 59.94 Hz; built for 60 Hz"]),
        ({}, MAP, ["frame rate: unknown"]),
        (slow, ranged, ["40.00 Hz; built for 48 to 144 Hz", "video: the frame rate is out of"]),
    ]:
        actions.status(Device(Board(values, registers), registers), Namespace())
        printed = capsys.readouterr().out
        assert all(line in printed for line in lines)


def test_every_action_leaves_absent_places_out(tmp_path, capsys):
    registers = register_map(drawn_panel(tmp_path, ".oo o.o", {"calibration.sensors": "each"}))
    values = {"guard.lit": 1, "power.total": 8190, "power.drives": [0, 4095, 0, 0, 0, 4095]}
    values["calibration.measured"] = FACTOR.encode([0, 1, 0.8, 1.1, 0, 1]).tolist()
    board = Board(values | {"calibration.sensor_flags": [0] * 6}, registers)
    device = Device(board, registers)
    device.wait = lambda *_: None

    actions.watch(device, Namespace(count=1, interval=0))
    watched = ["  - 100   0", "  0   - 100", "dimming is off, at a mean duty of 50.0%"]
    assert capsys.readouterr().out.splitlines() == watched
    actions.walk(device, Namespace(dwell=0))
    assert [zone for name, zone in board.writes if name == "wiring.zone"] == [1, 2, 3, 5]
    actions.calibrate(device, Namespace())
    assert "weakest LED: 80.0% at row 1, column 3" in capsys.readouterr().out
    actions.light(device, Namespace(zones="one", seconds=0))
    assert "row 1, column 2 is lit" in capsys.readouterr().out
    with pytest.raises(InputError, match=r"2,2: backlight\.absent has no LED at this place"):
        actions.light(device, Namespace(zones="2,2", seconds=0))

    (path := tmp_path / "leds.csv").write_text(",1,0.5\n1,,1\n")
    actions.restore(device, Namespace(file=path))
    assert [value for _, value in board.writes[-6:]] == [0, 65536, 32768, 65536, 0, 65536]
    board.values["calibration.sensor_flags"] = [0, 1, 1, 1, 0, 1]
    with pytest.raises(ZonelightError, match="no sensor works"):
        actions.calibrate(device, Namespace())


def test_watch_shows_the_night_against_its_own_white(capsys):
    registers = register_map(load_panel("small", BUILD | {"dimmer.enabled": True}))
    values = {"guard.lit": 1, "dimmer.present": 1024, "power.drives": [8, 2]}
    actions.watch(Device(Board(values, registers), registers), Namespace(count=1, interval=0))
    zones, state = capsys.readouterr().out.splitlines()
    assert zones.split() == ["100", "25"]
    assert state.endswith("against white's duty of 0.195%")


@pytest.mark.parametrize("dimmer", [False, True])
def test_set_says_when_a_brightness_needs_the_dimmer(capsys, dimmer):
    build = [f"{key}={value}" for key, value in BUILD.items()] + ["dimmer.enabled=true"] * dimmer
    registers = register_map(load_panel("small", build))
    night = Namespace(
        register=False, panel="small", set=build, values=["backlight.brightness=0.002"]
    )
    actions.set_(Device(Board(registers=registers), registers), night)
    assert ("has no dimmer" in capsys.readouterr().out) != dimmer
