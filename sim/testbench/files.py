"""Renders the files of an export's `bench` folder: the Verilog, its Makefile and its vectors."""

import re
import shlex
import sys
from collections.abc import Iterable
from math import ceil
from pathlib import Path

import jinja2
import numpy as np

from ...golden_model.leds.steps import cycle_of
from ...spec.admit.frame_rate import has_range, longest_frame_s
from ...spec.blocks import Setting
from ...spec.formats import Ints, drive_format
from ...spec.leds.driver import ramp_plan, strobe_clocks
from ...spec.leds.steps import step_plan
from ...spec.leds.strobe import SHARE
from ...spec.places import led_places
from ...spec.protect.crc import crc_of
from ...spec.video.frame_delay import ring_of
from ...toolchain.datasheet import TOP, Datasheet
from .vectors import SUM_FACTOR, beats, vectors
from .wires import video_wires

BENCH_NAMES = ("Makefile", "bench.v", "stripes.hex", "sums.hex", "drives.hex", "pulses.hex")
"""Every file that the `bench` folder may have."""

ICARUS_CLOCKS = 400_000
"""The longest run, in video clocks, that Icarus simulates in full by default."""

_FEWEST_FRAMES, _MOST_FRAMES = 2, 3
_EXTRA_FRAMES_CLOCKS = 10_000
"""More than `_FEWEST_FRAMES` are sent only if the whole run fits into this many video clocks."""

_SHORT_RUN_CLOCKS = 30_000
"""The video clocks that Icarus simulates by default when the full run is too long."""

_SETTINGS = {"brightness.white": 40_000}
"""The registers that are written before the first frame, if the export has a bus."""

_PAYLOAD = re.compile(r".*_(red|green|blue|[trw]data|dat_r|tuser|[tw]last|[br]resp)|lvds_.*")
"""Outputs that matter only while a valid or enable signal is high, and may otherwise be X."""


def bench_files(sheet: Datasheet) -> dict[str, str]:
    """Return the text of each file in the `bench` folder, by file name."""
    panel, timing = sheet.panel, sheet.timing
    has_bus = panel.host.bus != "none"
    frames = min(max(_EXTRA_FRAMES_CLOCKS // timing.frame_clocks, _FEWEST_FRAMES), _MOST_FRAMES)
    drive_bits, counts_pulses = panel.driver.drive_bits, has_bus and "leds_pwm" in sheet.ports
    settings = _SETTINGS if has_bus else {}
    if counts_pulses and _ramp_moves_on(sheet):
        settings = settings | {"driver.ramp": 0}
    expected = vectors(panel, timing, frames, settings)

    stripes = expected.stripes.reshape(-1, panel.lcd.width, 3)
    files = {
        "stripes.hex": _hex(beats(panel, stripes), 3 * panel.lcd.bits * panel.lanes),
        "sums.hex": _hex(expected.sums.ravel(), 64),
    }
    if has_bus:
        drives = expected.drive.reshape(panel.zones, -1)
        unused = (sheet.registers["power.drives"].depth or 0) // panel.zones - panel.colours
        files["drives.hex"] = _hex(np.pad(drives, ((0, 0), (0, unused))).ravel(), 32)
    if counts_pulses:
        # With a range of rates the last frame outlasts it, which leaves the safe level.
        last = expected.safe if has_range(panel) else expected.leds
        cycle = cycle_of(step_plan(panel), last.drive[led_places(panel).present], last.scale.gain)
        # In so few frames a strobe is still steady. It scales the light, and rounds some ticks up.
        cycle = cycle * SHARE.encode(panel.strobe.share) >> SHARE.shift
        dither = np.ptp(cycle, axis=0) + panel.strobes
        files["pulses.hex"] = _hex((dither << 16 | cycle.min(axis=0)).ravel(), 32)

    lines = frames * timing.v_active
    too_long = frames * timing.frame_clocks > ICARUS_CLOCKS
    outputs = _always_known(sheet, "system_clk")
    context = {
        "top": TOP,
        "sheet": sheet,
        "panel": panel,
        "timing": timing,
        "frames": frames,
        "stripes": expected.stripes.shape[1],
        "sum_factor": SUM_FACTOR,
        "settings": settings,
        "reset_values": _reset_values(sheet),
        "crcs": _crcs(sheet, expected.stripes[frames - 1 - panel.frame_delay.enabled]),
        "known": {clock: _always_known(sheet, f"{clock}_clk") for clock in sheet.clocks},
        "ring": ring_of(panel) if panel.frame_delay.enabled else None,
        "wires": video_wires(sheet),
        "led_pins": {n: sheet.ports[n].bits for n in outputs if n.startswith("leds_")},
        "timeout_ps": _timeout_ps(sheet, frames),
        "has_bus": has_bus,
        "longest_frame": _longest_frame(sheet),
        "counts_pulses": counts_pulses,
        "pwm_period": drive_format(drive_bits).one,
        "last_update": (_longest_frame(sheet) or expected.leds.clock) + strobe_clocks(panel),
        "icarus_lines": ceil(_SHORT_RUN_CLOCKS / timing.line_clocks) if too_long else lines,
        "python": shlex.quote(sys.executable).replace("$", "$$").replace("#", r"\#"),
    }
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    rendered = ("Makefile", "bench.v")
    return {name: templates.get_template(f"{name}.j2").render(context) for name in rendered} | files


def _crcs(sheet: Datasheet, stripes: Ints) -> dict[str, int]:
    """The CRC of each protected region in the picture that has these stripes, by its register."""
    panel, height = sheet.panel, sheet.panel.lcd.height
    lines = np.arange(height) * len(stripes) // height
    return {
        f"crc.value_{number}": crc_of(panel, stripes[lines[rows], columns])
        for number, (rows, columns) in enumerate(it.pixels for it in panel.protect.rectangles)
    }


def _longest_frame(sheet: Datasheet) -> int:
    """The system clocks after which a panel with a range ends a frame as too slow, or else 0."""
    panel = sheet.panel
    return ceil(longest_frame_s(panel) * panel.host.clock_mhz * 1e6) * has_range(panel)


def _ramp_moves_on(sheet: Datasheet) -> bool:
    """Whether the ramp would be past the model's last update while the pulses are counted.

    It goes on after the last frame, and also while a stream pauses.
    """
    if not (plan := ramp_plan(sheet.panel)) or has_range(sheet.panel):
        return False
    counting = strobe_clocks(sheet.panel) + (4 << sheet.panel.driver.drive_bits)
    return sheet.has("s_axis") or plan.patience < counting


def _timeout_ps(sheet: Datasheet, frames: int) -> int:
    """The picoseconds after which the run counts as hung: at least twice its expected length."""
    depths = [register.depth or 1 for register in sheet.registers]
    accesses = len(depths) + 2 * (sheet.registers["power.drives"].depth or 0)
    clocks = max(depths) + 32 * accesses + sheet.recovery + (4 << sheet.panel.driver.drive_bits)
    microseconds = clocks / min(sheet.clocks.values()) + (frames + 2) * 1e6 / sheet.timing.refresh
    waiting = _longest_frame(sheet) + strobe_clocks(sheet.panel)
    return round(2e6 * (microseconds + waiting / sheet.panel.host.clock_mhz))


def _reset_values(sheet: Datasheet) -> dict[str, int]:
    """The value after a reset of each setting and each identity register."""
    values = {f"host.{name}": value for name, value in sheet.registers.identity.items()}
    return values | {
        register.name: register.member.value % (1 << register.bits)
        for register in sheet.registers
        if isinstance(register.member, Setting)
    }


def _always_known(sheet: Datasheet, clock: str) -> list[str]:
    """The outputs in a clock's domain that must never be X once the resets have ended."""
    outputs = (name for name, port in sheet.ports.items() if not port.is_input)
    return [n for n in outputs if sheet.ports[n].clock == clock and not _PAYLOAD.fullmatch(n)]


def _hex(words: Iterable[int], bits: int) -> str:
    """Format words for `$readmemh`, one per line."""
    return "".join(f"{word:0{ceil(bits / 4)}x}\n" for word in words)
