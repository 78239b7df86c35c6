"""Runs the LED drive's Verilog under Verilator. This is the Python side of `loop.cpp`."""

import ctypes
from ctypes import POINTER, c_int64, c_void_p
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...golden_model.leds.drive import Update
from ...rtl.ports import led_scale
from ...spec.errors import ZonelightError
from ...spec.formats import Ints
from ...spec.leds.driver import driver_script, panel_strobe
from ...spec.leds.pace import Raster, frame_clocks, lead_clocks
from ...spec.leds.steps import UNSCALED, Scale
from ...spec.leds.strobe import DITHER_BITS
from ...spec.panel import Panel
from ...spec.places import led_places
from ...spec.timing import FrameTime, Timing
from ...toolchain.verilog import to_verilog
from ..lib import verilator
from .harness import LedHarness

TOP = "led_harness"
_WARM_UP_MS = 2
"""This time plus three frames is enough to set up and fill any chain, besides its settling."""

_FUNCTIONS: dict[str, tuple[Any, list[Any]]] = {
    "open": (c_void_p, []),
    "close": (None, [c_void_p]),
    "absent": (None, [c_void_p, c_int64]),
    "write": (None, [c_void_p, c_int64, c_void_p, c_int64]),
    "start": (None, [c_void_p, c_int64, c_int64]),
    "frame": (None, [c_void_p, c_void_p, c_int64, c_int64, c_int64, c_int64]),
    "without_video": (None, [c_void_p, c_int64]),
    "wait": (None, [c_void_p, c_int64]),
    "safe": (None, [c_void_p, c_int64]),
    "scales": (None, [c_void_p, c_int64, c_int64]),
    "probe": (None, [c_void_p, c_int64]),
    "readback": (c_int64, [c_void_p, c_int64, c_int64]),
    "listen": (None, [c_void_p, c_void_p]),
    "total_clocks": (c_int64, [c_void_p]),
    "faults": (c_int64, [c_void_p]),
    "count": (c_int64, [c_void_p]),
    "updates": (POINTER(c_int64), [c_void_p]),
    "strobed_count": (c_int64, [c_void_p]),
    "take_strobed": (None, [c_void_p, c_void_p]),
}
"""The result type and the argument types of each `drive_*` function in `loop.cpp`."""


def _shifts(panel: Panel) -> Ints:
    """The bit position of each colour's drive code in a zone's word."""
    return np.arange(panel.colours) * panel.driver.drive_bits


class CompiledDrive:
    """A harness and `loop.cpp`, compiled into a shared library and loaded.

    `netlist` is Verilog to compile in place of the harness's own, such as a mutated copy.
    """

    def __init__(self, harness: LedHarness, netlist: str = "") -> None:
        self.harness, self.panel = harness, (panel := harness.panel)
        warm_up = 3 * frame_clocks(panel) + int(_WARM_UP_MS * 1e3 * panel.host.clock_mhz)
        if panel.driver.chip != "pwm":
            warm_up += driver_script(panel).settling_clocks
        if panel.strobes:
            plan = panel_strobe(panel)
            cycle = plan.tick << DITHER_BITS
            warm_up = (max(warm_up, plan.tick * plan.history) // cycle + 2) * cycle
        path = verilator.build(
            netlist or to_verilog(harness, TOP),
            TOP,
            [Path(__file__).with_name("loop.cpp")],
            defines={
                "ZONES": panel.zones,
                "LINES": panel.lcd.height,
                "EVERY_COLOUR": (1 << _shifts(panel)).sum(),
                "RENEWS": int(panel.driver.renew and panel.driver.chip != "pwm"),
                "STROBES": int(panel.strobes),
                "WARM_UP_CLOCKS": warm_up,
            },
            shared_library=True,
            optimise=1,
        )
        self.library = ctypes.CDLL(str(path))
        for name, signature in _FUNCTIONS.items():
            function = getattr(self.library, f"drive_{name}")
            function.restype, function.argtypes = signature


@lru_cache(maxsize=4)
def compile_drive(panel: Panel, timing: Timing, wired: bool) -> CompiledDrive:
    """Compile a panel's LED drive, or reuse a recent compilation."""
    return CompiledDrive(LedHarness(panel, timing, wired))


class RtlLedDrive:
    """One simulation of the LED drive's Verilog, from power-up.

    `step` and `write` match those of the golden model's `LedDrive`, so that the two can be
    compared.
    """

    def __init__(self, panel: Panel, timing: Timing, compiled: CompiledDrive | None = None) -> None:
        compiled = compiled or compile_drive(panel, timing, wired=False)
        self._harness, self._library = compiled.harness, compiled.library
        self._panel, self._drive, self._started = panel, self._library.drive_open(), False
        self._timing, self._lead_clocks = timing, lead_clocks(panel, timing)
        self._scales, self._safe_scale = led_scale(panel), 0
        for zone in np.flatnonzero(~led_places(panel).present).tolist():
            self._library.drive_absent(self._drive, zone)

    def close(self) -> None:
        if self._drive:
            self._library.drive_close(self._drive)
            self._drive = None

    def write(self, member: str, value: ArrayLike) -> None:
        """Write a setting or a table of the block `driver` or `strobe`."""
        blocks = [part.block for part in self._harness.parts]
        block = next((block for block in blocks if member in block.config()), blocks[0])
        values = np.array(block.checked(member, value), np.int64).ravel()
        number = [writable.name for writable in self._harness.writable].index(member)
        self._library.drive_write(self._drive, number, values.ctypes.data, len(values))

    def step(
        self, drive: Ints, limit: int, time: FrameTime | None = None, scale: Scale = UNSCALED
    ) -> list[Update]:
        """Run one frame, and return the updates from its drive codes until the next frame's.

        The first call powers the drive up, and takes the highest code of `drive` as the safe level,
        at that `scale`. `limit` is the register `power.limit`.
        """
        length, scan = Raster.of(self._panel, self._timing, time)
        packed = self._scales.const(scale._asdict()).as_bits()
        self._safe_scale = self._safe_scale if self._started else packed
        self._library.drive_scales(self._drive, packed, self._safe_scale)
        if self._started:
            zones = (drive.astype(np.int64) << _shifts(self._panel)).sum(axis=2).ravel()
            self._library.drive_frame(
                self._drive, zones.ctypes.data, limit, self._lead_clocks, scan, length
            )
            return self._updates(drive.shape)
        self._started = True
        self._library.drive_start(self._drive, int(drive.max()), length - self._lead_clocks)
        if not (updates := self._updates(drive.shape)):
            raise ZonelightError("the RTL's LED drive never showed the safe level")
        return [updates[-1]._replace(clock=0)]

    def strobed(self) -> list[Update]:
        """What the strobe has made of the sets, since this was last called."""
        panel, words = (
            self._panel,
            np.empty(self._library.drive_strobed_count(self._drive), np.int64),
        )
        self._library.drive_take_strobed(self._drive, words.ctypes.data)
        shape = (panel.backlight.rows, panel.backlight.columns, panel.colours)
        records = words.reshape(-1, 1 + panel.zones * panel.colours)
        return [Update(int(record[0]), record[1:].reshape(shape)) for record in records]

    def rest(self, clocks: int) -> list[Update]:
        """Run for `clocks` system clocks with no video, and return the updates in that time."""
        self._library.drive_without_video(self._drive, clocks)
        backlight = self._panel.backlight
        return self._updates((backlight.rows, backlight.columns, self._panel.colours))

    def _codes(self, words: Ints) -> Ints:
        """Split zones' words into drive codes, along a new last axis for the colours."""
        return words[..., None] >> _shifts(self._panel) & (1 << self._panel.driver.drive_bits) - 1

    def _updates(self, shape: tuple[int, ...]) -> list[Update]:
        """Fetch the updates that `loop.cpp` has recorded."""
        library, panel = self._library, self._panel
        words = np.array(library.drive_updates(self._drive)[: library.drive_count(self._drive)])
        return [
            Update(int(clock), self._codes(np.array(zones)).reshape(shape), 0, self._scale(scale))
            for clock, scale, *zones in words.astype(np.int64).reshape(-1, 2 + panel.zones).tolist()
        ]

    def _scale(self, word: int) -> Scale:
        scale = self._scales.from_bits(word)
        return Scale(scale.halvings, scale.gain) if self._panel.dims else UNSCALED
