"""Runs a board's logic or the controller under Verilator, and records its pins.

The loop itself is in `board_bench.cpp`.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from amaranth.lib import wiring

from ...spec.formats import Ints
from ...toolchain.disk import temporary_folder
from ...toolchain.tools import run
from ...toolchain.verilog import flat_ports, to_verilog
from ..devices.lvds_power import Change
from ..devices.tfp401 import Raster
from ..lib.verilator import build
from .beat_words import word_count

_DVI_LANES = ("dvi_blue", "dvi_green", "dvi_red", "dvi_clock")
_I2C_PULLS = ("i2c_scl_oe", "i2c_sda_oe")


@dataclass(frozen=True)
class Stretch:
    """The video pins during one unbroken run of video, between resets or stops of its clock.

    `start` and `clocks` are its first video clock and its length. `pins` has each port's level in
    every clock, by port name. A DVI lane has ten bits per clock. The controller's port `o` is cut
    into words of 32 bits, named `o0`, `o32` and so on.
    """

    start: int
    clocks: int
    pins: Mapping[str, Ints]

    def between(self, start: int, end: int) -> "Stretch":
        """The part from video clock `start` up to `end`."""
        part = slice(start - self.start, end - self.start)
        pins = {name: levels[part] for name, levels in self.pins.items()}
        return Stretch(start, min(end, self.start + self.clocks) - start, pins)


@dataclass(frozen=True)
class Recording:
    """Everything that was recorded in one simulation from power-up."""

    stretches: list[Stretch]
    leds: list[tuple[int, dict[str, int]]]
    """Each change of the LED pins: its time in ns, and the level of every pin."""
    power: list[Change]
    """Each change of an LVDS panel's power pins, followed by their final levels."""
    i2c: Sequence[tuple[int, ...]] = ()
    """Each time in ns at which the I2C outputs may have changed, and whether each pulls low."""


def record(
    logic: wiring.Component,
    name: str,
    clocks: Mapping[str, float],
    rasters: Iterable[Raster],
    verilog: str | None = None,
) -> Recording:
    """Play `rasters` on the receiver's pins from power-up, and record the outputs.

    On a board without a receiver, the rasters only set the length of the run. `logic` has the
    members of a `BoardLogic`, `name` is its Verilog module's name, and `clocks` gives each domain's
    frequency in MHz. `logic` may also be a `Controller`, whose rasters come from `beat_words.py`.
    `verilog` is simulated in place of the logic's own, and must have the same ports.
    """
    ports, members = flat_ports(logic), logic.signature.members
    outputs = {port: len(signal) for port, (signal, flow) in ports.items() if flow == wiring.Out}
    groups = "lcd_", "lvds_", "power_", "tcon_", "alarm_"
    parallel = [port for port in outputs if port.startswith(groups)]
    video = {port: f"top.{port}" for port in parallel}
    if "o" in outputs:
        video |= {f"o{start}": expression for start, expression in _words("o", outputs["o"])}
    leds = {p: bits for p, bits in outputs.items() if p.startswith("leds_") and p != "leds_gsclk"}
    leds |= {port: 1 for port in _I2C_PULLS if port in outputs}
    words = [(port, *word) for port, bits in leds.items() for word in _words(port, bits)]
    widest = max((outputs.get(port, 32) for port in video), default=0)
    word = f"uint{16 if widest <= 16 else 32 if widest <= 32 else 64}"
    defines = {
        "WORD": f"{word}_t",
        **{it.upper(): int(it in members) for it in ("receiver", "dvi", "uart", "ahead", "i2c")},
        "BEAT_WORDS": word_count(len(ports["i"][0])) if "i" in ports else 0,
        "SERIAL_RATIO": round(clocks.get("serial", 0) / clocks["video"]),
        "VIDEO_NS": 1000 / clocks["video"],
        "SYSTEM_NS": 1000 / clocks["system"],
        "VIDEO_PINS": ", ".join(video.values()),
        "LED_PINS": ", ".join(expression for _, _, expression in words),
    }
    source = Path(__file__).with_suffix(".cpp")
    program = build(verilog or to_verilog(logic, name), name, [source], defines=defines, optimise=1)
    with temporary_folder() as folder:
        with (folder / "input.bin").open("wb") as file:
            for raster in rasters:
                raster.tofile(file)
        run("the board's simulation", [str(program)], folder)
        names = [*video, *_DVI_LANES * ("dvi" in members)]
        halted, *pins = np.fromfile(folder / "video.bin", word).reshape(-1, 1 + len(names)).T
        changes = np.fromfile(folder / "leds.bin", np.int64).reshape(-1, 1 + len(words))

    by_name = dict(zip(names, pins, strict=True))
    edges = np.flatnonzero(np.diff(halted, prepend=1, append=1)).reshape(-1, 2).tolist()
    stretches = [Stretch(a, b - a, {n: pin[a:b] for n, pin in by_name.items()}) for a, b in edges]
    led_changes = [(time, _levels(words, row)) for time, *row in changes.tolist()]
    i2c = [(time, *map(levels.pop, _I2C_PULLS)) for time, levels in led_changes if "i2c" in members]
    power = _power(by_name, clocks["video"]) if "power" in members else []
    return Recording(stretches, led_changes, power, i2c)


def _power(pins: Mapping[str, Ints], mhz: float) -> list[Change]:
    supply, signal, light = (pins[f"power_{name}"] for name in ("supply", "signal", "backlight"))
    clocks = [*np.flatnonzero(np.diff(supply | signal << 1 | light << 2)) + 1, len(supply) - 1]
    return [(n / mhz / 1000, int(supply[n]), int(signal[n]), int(light[n])) for n in clocks]


def _words(port: str, bits: int) -> list[tuple[int, str]]:
    """Split a port into pieces that fit an int64, as (lowest bit, C++ expression) pairs."""
    if bits <= 32:
        return [(0, f"top.{port}")]
    starts = range(0, bits, 32)
    if bits <= 64:
        return [(start, f"uint32_t(top.{port} >> {start})") for start in starts]
    return [(start, f"top.{port}[{start // 32}]") for start in starts]


def _levels(words: list[tuple[str, int, str]], values: list[int]) -> dict[str, int]:
    """Reassemble the LED pins' levels from the recorded pieces."""
    levels: dict[str, int] = {}
    for (port, start, _), value in zip(words, values, strict=True):
        pin = port.removeprefix("leds_")
        levels[pin] = levels.get(pin, 0) | value << start
    return levels
