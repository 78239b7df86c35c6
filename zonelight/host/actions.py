"""The actions of `zonelight device`. Each public function is the action of the same name."""

import re
import sys
import time
from argparse import Namespace
from collections.abc import Mapping
from contextlib import suppress
from itertools import count, islice, product
from math import dist
from pathlib import Path
from typing import Any

import numpy as np

from ..rtl.video.parallel import COLOURS
from ..sim.lib.atomic import atomic_file
from ..sim.lib.signals import uninterrupted
from ..spec.adjust.correction import output_tables, read_outputs
from ..spec.admit.frame_rate import has_range
from ..spec.blocks import Table
from ..spec.calibration.calibration import fitted_sensors
from ..spec.errors import InputError, ZonelightError
from ..spec.formats import BRIGHTNESS, FACTOR, Floats, Ints
from ..spec.panel import Panel, load_panel
from ..spec.panel.description import NIGHT
from ..spec.panel.readers.sheet import read_sheet
from ..spec.panel.sections.dimming import MODES
from ..spec.places import led_places
from ..spec.protect.alarm import flags_in_words
from ..spec.timing import lowest_refresh, nominal_timing
from .banks import through_idle_bank
from .design import register_map
from .device import Device, NoVideoClockError
from .lighting import all_zones, one_zone, white_lcd
from .retune import KEYS, contents, registers_of_key, retune
from .sensors import sensor_lines

_POINTERS = ("host.index", "wiring.zone", "wiring.colour", "alarm.seen")
"""The settings that only choose an entry or an LED, and have no effect by themselves."""

_NAP_S = 0.1
_SECONDS_PER_DAY = 86_400
_SECONDS_PER_LED = 10
"""The calibration's timeout for each LED. It is far longer than the slowest sensors need."""


def status(device: Device, arguments: Namespace) -> None:
    """Print the board's design, its state, its changed settings and its single-valued readings."""
    panel, lcd = device.panel, device.panel.lcd
    zones = f"{panel.backlight.columns} x {panel.backlight.rows} {panel.backlight.leds} zones"
    print(f"design: {lcd.width} x {lcd.height}, {lcd.bits} bits, {zones}")
    print(f"blocks: {' '.join(device.map.blocks)}")
    print(f"video: {_video_state(device)}")
    if "frame_rate.period" in device.map:
        print(f"frame rate: {_frame_rate(device)}")
    if "alarm.present" in device.map:
        print(f"faults: {'; '.join(flags_in_words(device.read('alarm.present'))) or 'none'}")
    for line in sensor_lines(device):
        print(line)
    print(f"register map: {device.map.version}")
    if changed := _changed_settings(device):
        print(f"not as in the panel file: {', '.join(changed)}; `load` restores the file's values")
    constants = [f"host.{name}" for name in device.map.identity]
    for register in device.map:
        if register.kind == "reading" and not register.depth and register.name not in constants:
            try:
                print(f"{register.name} = {device.read(register.name)}")
            except NoVideoClockError:
                print(f"{register.name} = unknown")


def _changed_settings(device: Device) -> list[str]:
    """The settings that differ from the panel file's, as `set` or a killed `light` leaves them."""
    from_file = contents(device.map)
    names = [r.name for r in device.map if r.kind == "setting" and r.name not in _POINTERS]
    return [f"{n} = {value}" for n in names if (value := device.read(n)) != from_file[n]]


def _video_state(device: Device) -> str:
    """Describe in one line whether the board has video, and what its LEDs are doing."""
    override = _led_override(device)
    leds = override or "the LEDs are at the safe level"
    if device.read("watchdog.stopped"):
        return f"no clock; {leds}"
    if device.read("watchdog.silent"):
        return f"no pixels; {leds}"
    if "frame_rate.outside" in device.map and device.read("frame_rate.outside"):
        return f"the frame rate is out of range; pixels pass through, and {leds}"
    if not device.read("guard.lit"):
        return f"not locked; pixels pass through, and {leds}"
    if override:
        return f"locked, but {override}"
    present = led_places(device.panel).count * device.panel.colours
    full = present * ((1 << device.panel.driver.drive_bits) - 1)
    duty = f"at a mean duty of {device.read('power.total') / full:.1%}"
    if "decider.mode" in device.map and device.read("decider.mode") == MODES.index("off"):
        return f"dimming is off, {duty}"
    return f"dimming, {duty}"


def _frame_rate(device: Device) -> str:
    """The measured rate, beside what the panel file says."""
    panel, hertz = device.panel, device.refresh()
    highest = nominal_timing(panel).refresh
    lowest = f"{lowest_refresh(panel):.4g} to " * has_range(panel)
    measured = f"{hertz:.2f} Hz" if hertz else "unknown"
    return f"{measured}; built for {lowest}{highest:.4g} Hz"


def _led_override(device: Device) -> str | None:
    """Say what has taken the LEDs from the video, if anything has. A calibration goes first."""
    if "calibration.busy" in device.map and device.read("calibration.busy"):
        return "a calibration overrides the LEDs"
    if not device.read("wiring.enable"):
        return None
    zone, colour = device.read("wiring.zone"), device.read("wiring.colour")
    exists = zone < device.panel.zones and colour < device.panel.colours
    is_lit = exists and led_places(device.panel).present.flat[zone] and device.read("wiring.on")
    lit = f"only {_led_name(device, zone, colour)} is lit" if is_lit else "all are off"
    return f"wiring.enable overrides the LEDs: {lit}"


def get(device: Device, arguments: Namespace) -> None:
    """Print the named registers, blocks or keys, or every setting if no name is given."""
    registers = device.map
    names = [] if arguments.names else [r.name for r in registers if r.kind == "setting"]
    for name in arguments.names:
        if name in registers.blocks:
            names += [r.name for r in registers.of(name) if r.readable and not r.depth]
        elif name in KEYS and name not in registers:
            dependent = [
                register for register in registers_of_key(registers, name) if register in registers
            ]
            names += [
                register for register in dependent if registers[register].readable
            ] or dependent
        else:
            names.append(name)
    for name, value in [(name, device.read(name)) for name in names]:
        print(name, "=", *np.ravel(value))


def set_(device: Device, arguments: Namespace) -> None:
    """Change keys of the panel file on the board or, with `--register`, write raw registers."""
    if arguments.register:
        pairs = (_split(text, "REGISTER=NUMBER") for text in arguments.values)
        _write(device, {name: _integer(name, word) for name, word in pairs})
        return
    keys = [_split(text, "KEY=VALUE")[0] for text in arguments.values]
    for key in keys:
        if key in device.map and key not in KEYS:
            raise InputError(f"{key}: is a register, not a key of the panel file; add --register")
    # Stating the SDR white keeps an HDR board's design HDR, even if it is switched to an SDR curve.
    panel = device.panel
    white = [f"video.white_nits={panel.white * panel.peak:.10g}"] * panel.hdr
    requested = load_panel(arguments.panel, [*arguments.set, *white, *arguments.values])
    values = retune(device.map, requested, keys)
    if "colour.bank" in device.map:
        values = through_idle_bank(
            values, contents(register_map(requested)), device.read("colour.bank")
        )
    _write(device, _needed_writes(device, values))
    at_night = "backlight.brightness" in keys and 0 < requested.backlight.brightness < NIGHT
    if at_night and not panel.dims:
        print("the board has no dimmer, so greys are coarse at this brightness; see dimmer.enabled")


def load(device: Device, arguments: Namespace) -> None:
    """Write tables from CSV files or, if none is named, restore all of the panel file's values."""
    pairs = [_split(text, "TABLE=CSV") for text in arguments.tables]
    if pairs:
        _write(device, {name: _read_table(device, name, Path(file)) for name, file in pairs})
        return
    # The LEDs' outputs are left alone, because the board's calibration may be newer than the file.
    # The calibration stage passes its own results on to the correction stage.
    preserved = [
        "calibration.outputs",
        *(f"correction.{name}" for name in output_tables(device.panel)),
    ]
    values = {name: value for name, value in contents(device.map).items() if name not in preserved}
    _write(device, _needed_writes(device, values))


def _needed_writes(device: Device, values: Mapping[str, Any]) -> dict[str, Any]:
    """Drop the registers that the board lacks, and the settings that already have their values.

    Tables cannot be read back, so they are always written.
    """
    registers = device.map
    if lacking := [name for name in values if name not in registers]:
        print(f"left out, since the board has register map {registers.version}:", *lacking)
    present = {name: value for name, value in values.items() if name in registers}
    return {n: v for n, v in present.items() if registers[n].depth or device.read(n) != v}


def _write(device: Device, values: Mapping[str, Any]) -> None:
    """Write `values` to the board, and report what was written."""
    in_force = device.write(values)
    for name, value in values.items():
        print(f"{name}: {len(value)} entries" if np.ndim(value) else f"{name} = {value}")
    if not values:
        print("the board already has these values")
    if not in_force:
        print("the video clock is not running; the settings take effect when it is")


def _split(text: str, form: str) -> tuple[str, str]:
    """Split `NAME=VALUE`. `form` is the expected form, for the error message."""
    name, equals, value = text.partition("=")
    if not equals or not value.strip():
        raise InputError(f"{text}: expected {form}")
    return name.strip(), value.strip()


def _integer(name: str, word: str) -> int:
    try:
        return int(word, 10 if word.isdecimal() else 0)
    except ValueError:
        raise InputError(f"{name}: {word!r} is not a whole number such as 200 or 0xC8") from None


def _read_table(device: Device, name: str, path: Path) -> Ints:
    """Read a CSV file of raw entries, and check that they fit the table `name`."""
    table = device.map[name].member
    if not isinstance(table, Table):
        raise InputError(f"{name}: is a {device.map[name].kind}, not a table")
    sheet, low = read_sheet(path), -(1 << (table.bits - 1)) if table.signed else 0
    if sheet.values.size != table.depth:
        raise InputError(f"{path}: holds {sheet.values.size} numbers; {name} has {table.depth}")
    sheet.require(sheet.values % 1 == 0, "is not a whole number")
    sheet.require_range(low, low + (1 << table.bits) - 1)
    return sheet.values.astype(np.int64).ravel()


def watch(device: Device, arguments: Namespace) -> None:
    """Show the zones' duties repeatedly. On a terminal, each update replaces the last."""
    is_terminal = sys.stdout.isatty()
    for update in islice(count(), arguments.count):
        time.sleep(arguments.interval * bool(update))
        duties, state = device.duties(), _video_state(device)
        if "dimmer.present" in device.map:
            white = device.read("dimmer.present") / BRIGHTNESS.one
            if 0 < white < 1:  # at night every duty would round to 0
                duties = np.minimum(duties / white, 1)
                state += f"; zones are shown against white's duty of {100 * white:.3g}%"
        lines = [*_zone_lines(device.panel, duties, is_terminal), state]
        if is_terminal:  # move the cursor up, and erase the last update
            lines = [f"\x1b[{len(lines)}F" * bool(update) + "\x1b[J" + lines[0], *lines[1:]]
        print(*lines, sep="\n", flush=True)


def _zone_lines(panel: Panel, duties: Floats, coloured: bool) -> list[str]:
    """Format each row of zones, as coloured patches or else as duties in percent."""

    def cell(duty: Floats, present: bool) -> str:
        if not present:
            return "  " if coloured else "  -".ljust(4 * len(duty))
        if not coloured:
            return "/".join(f"{100 * colour:3.0f}" for colour in duty) + " "
        codes = np.broadcast_to(255 * duty ** (1 / 2.2), 3)
        return "\x1b[48;2;{:.0f};{:.0f};{:.0f}m  \x1b[0m".format(*codes)

    rows = zip(duties, led_places(panel).present, strict=True)
    return ["".join(map(cell, *row)).rstrip() for row in rows]


def walk(device: Device, arguments: Namespace) -> None:
    """Light each LED in turn and print its position, so that the user can check the wiring."""
    panel = device.panel
    try:
        for zone, colour in product(_present_zones(panel), range(panel.colours)):
            led = {"wiring.zone": zone, "wiring.colour": colour}
            device.write({**led, "wiring.on": 1, "wiring.enable": 1})
            print(_led_name(device, zone, colour), flush=True)
            _pause(arguments.dwell)
    finally:
        with uninterrupted():
            device.write({"wiring.enable": 0, "wiring.on": 0})


def light(device: Device, arguments: Namespace) -> None:
    """Make the LCD white and light one zone, all or none, and restore the board afterwards."""
    registers = device.map
    if arguments.zones == "all":
        lit, leds = "every zone", all_zones(registers)
    else:
        zone = None if arguments.zones == "none" else _zone(device.panel, arguments.zones)
        leds = one_zone(registers, zone)
        lit = "no zone" if zone is None else _led_name(device, zone, leds["wiring.colour"])
    if device.read("watchdog.stopped") or not device.read("guard.lit"):
        raise ZonelightError(f"the LCD cannot be made white without video: {_video_state(device)}")

    values, from_file = white_lcd(registers) | leds, contents(registers)
    # A table cannot be read back, so it is restored to the panel file's values.
    before = {
        name: from_file[name] if registers[name].depth else device.read(name) for name in values
    }
    try:
        device.write(values)
        with suppress(KeyboardInterrupt):
            print(f"the LCD is white and {lit} is lit; Ctrl-C ends it", flush=True)
            _pause(_SECONDS_PER_DAY if arguments.seconds is None else arguments.seconds)
    finally:
        with uninterrupted():
            device.write(before)


def _pause(seconds: float) -> None:
    """Sleep in short naps. Python notices a signal that just precedes a sleep only after it."""
    end = time.monotonic() + seconds
    while (left := end - time.monotonic()) > 0:
        time.sleep(min(left, _NAP_S))


def _zone(panel: Panel, text: str) -> int:
    """Convert `one` (the LED nearest the middle) or `ROW,COLUMN` (from 1) to a zone's index."""
    rows, columns = panel.backlight.rows, panel.backlight.columns
    if text == "one":
        middle = rows // 2, columns // 2
        return min(_present_zones(panel), key=lambda zone: dist(divmod(zone, columns), middle))
    found = re.fullmatch(r"(\d{1,9}), *(\d{1,9})", text)
    if not found or not (1 <= int(found[1]) <= rows and 1 <= int(found[2]) <= columns):
        raise InputError(f"{text}: expected one, all, none, or ROW,COLUMN up to {rows},{columns}")
    if (zone := (int(found[1]) - 1) * columns + int(found[2]) - 1) not in _present_zones(panel):
        raise InputError(f"{text}: backlight.absent has no LED at this place")
    return zone


def _present_zones(panel: Panel) -> list[int]:
    return np.flatnonzero(led_places(panel).present).tolist()


def _led_name(device: Device, zone: int, colour: int) -> str:
    row, column = divmod(zone, device.panel.backlight.columns)
    return f"row {row + 1}, column {column + 1}" + f", {COLOURS[colour]}" * (
        device.panel.colours > 1
    )


def calibrate(device: Device, arguments: Namespace) -> None:
    """Run a calibration, and print the weakest LED, the strongest LED and any bad sensors."""
    panel = device.panel
    if "calibration.start" not in device.map:
        panel.refuse("calibration.sensors", "is none, so the board cannot measure its LEDs")
    runs = device.read("calibration.runs")
    device.write({"calibration.start": 1})
    device.wait(
        lambda: device.read("calibration.runs") != runs,
        _SECONDS_PER_LED * (panel.zones * panel.colours + 1),
        "the calibration has not finished",
    )
    flags, outputs = device.read("calibration.sensor_flags"), device.outputs()
    if flags[fitted_sensors(panel)].all():
        raise ZonelightError("no sensor works, so the outputs are unchanged; check their wiring")
    outputs = np.where(led_places(panel).present[..., None], outputs, np.nan)
    for word, index in (("weakest", np.nanargmin(outputs)), ("strongest", np.nanargmax(outputs))):
        led = _led_name(device, *divmod(int(index), panel.colours))
        print(f"{word} LED: {outputs.flat[index]:.1%} at {led}")
    print("bad sensors:", ", ".join(map(str, np.flatnonzero(flags))) or "none")


def save(device: Device, arguments: Namespace) -> None:
    """Save the LEDs' calibrated outputs as a CSV file, with one grid for each colour."""
    _require_correction(device)
    with atomic_file(arguments.file) as scratch:
        grids = np.vstack(list(device.outputs().transpose(2, 0, 1)))
        np.savetxt(scratch, grids, fmt="%.5f", delimiter=",")
    print(f"wrote {arguments.file}; it also serves as backlight.outputs")


def restore(device: Device, arguments: Namespace) -> None:
    """Write the LEDs' outputs from a saved calibration to the board."""
    _require_correction(device)
    gaps = not led_places(device.panel).complete
    outputs = read_outputs(device.panel, read_sheet(arguments.file, gaps=gaps))
    _write(device, {"calibration.outputs": FACTOR.encode(outputs).ravel()})


def _require_correction(device: Device) -> None:
    if not device.panel.corrects_leds:
        device.panel.refuse("correction.enabled", "is false, so the board keeps no calibration")
