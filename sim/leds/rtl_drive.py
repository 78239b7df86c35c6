"""The LED drive's Verilog under Verilator. This is the Python side of loop.cpp."""

import ctypes
from ctypes import POINTER, c_int64, c_void_p
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...golden_model.leds.drive import Update
from ...spec.errors import ZonelightError
from ...spec.formats import Ints
from ...spec.leds.pace import frame_clocks, lead_clocks
from ...spec.panel import Panel
from ...spec.timing import Timing
from ...toolchain.verilog import to_verilog
from ..lib import verilator
from .harness import LedHarness

TOP = "led_harness"
_WARM_UP_MS = 2
"""With three frames' time, enough to set any chain up and fill it."""

_FUNCTIONS: dict[str, tuple[Any, list[Any]]] = {
    "open": (c_void_p, []),
    "close": (None, [c_void_p]),
    "write": (None, [c_void_p, c_int64, c_void_p, c_int64]),
    "start": (None, [c_void_p, c_int64, c_int64]),
    "frame": (None, [c_void_p, c_void_p, c_int64, c_int64, c_int64]),
    "rest": (None, [c_void_p, c_int64]),
    "wait": (None, [c_void_p, c_int64]),
    "safe": (None, [c_void_p, c_int64]),
    "probe": (None, [c_void_p, c_int64]),
    "look": (c_int64, [c_void_p, c_int64, c_int64]),
    "listen": (None, [c_void_p, c_void_p]),
    "age": (c_int64, [c_void_p]),
    "faults": (c_int64, [c_void_p]),
    "count": (c_int64, [c_void_p]),
    "updates": (POINTER(c_int64), [c_void_p]),
}


def _shifts(panel: Panel) -> Ints:
    """Where each colour lies in a zone's word."""
    return np.arange(panel.colours) * panel.driver.drive_bits


class CompiledDrive:
    """A harness under Verilator. `netlist` is Verilog to run in place of the generated text."""

    def __init__(self, harness: LedHarness, netlist: str = "") -> None:
        self.harness, self.panel = harness, (panel := harness.panel)
        warm_up = 3 * frame_clocks(panel) + int(_WARM_UP_MS * 1e3 * panel.host.clock_mhz)
        path = verilator.build(
            netlist or to_verilog(harness, TOP),
            TOP,
            [Path(__file__).with_name("loop.cpp")],
            defines={
                "ZONES": panel.zones,
                "EVERY_COLOUR": (1 << _shifts(panel)).sum(),
                "RENEWS": int(panel.driver.renew and panel.driver.chip != "pwm"),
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
    return CompiledDrive(LedHarness(panel, timing, wired))


class RtlLedDrive:
    """The LED drive from power-up. It has the `step` and `write` of the model's."""

    def __init__(self, panel: Panel, timing: Timing, compiled: CompiledDrive | None = None) -> None:
        compiled = compiled or compile_drive(panel, timing, wired=False)
        self._harness, self._library = compiled.harness, compiled.library
        self._panel, self._drive, self._started = panel, self._library.drive_open(), False
        self._frame, self._lead = frame_clocks(panel), lead_clocks(panel, timing)

    def close(self) -> None:
        if self._drive:
            self._library.drive_close(self._drive)
            self._drive = None

    def write(self, member: str, value: ArrayLike) -> None:
        values = np.array(self._harness.backlight.block.checked(member, value), np.int64).ravel()
        number = [own.name for own in self._harness.writable].index(member)
        self._library.drive_write(self._drive, number, values.ctypes.data, len(values))

    def step(self, drive: Ints, limit: int) -> list[Update]:
        if self._started:
            zones = (drive.astype(np.int64) << _shifts(self._panel)).sum(axis=2).ravel()
            self._library.drive_frame(
                self._drive, zones.ctypes.data, limit, self._lead, self._frame
            )
            return self._updates(drive.shape)
        self._started = True
        self._library.drive_start(self._drive, int(drive.flat[0]), self._frame - self._lead)
        if not (updates := self._updates(drive.shape)):
            raise ZonelightError("the RTL's LED drive never showed the safe level")
        return [Update(0, updates[-1].drive)]

    def rest(self, clocks: int) -> list[Update]:
        """Run on with no video."""
        self._library.drive_rest(self._drive, clocks)
        backlight = self._panel.backlight
        return self._updates((backlight.rows, backlight.columns, self._panel.colours))

    def _codes(self, words: Ints) -> Ints:
        """Zones' words, with a last axis for the colours."""
        return words[..., None] >> _shifts(self._panel) & (1 << self._panel.driver.drive_bits) - 1

    def _updates(self, shape: tuple[int, ...]) -> list[Update]:
        library, panel = self._library, self._panel
        words = np.array(library.drive_updates(self._drive)[: library.drive_count(self._drive)])
        records = words.astype(np.int64).reshape(-1, 1 + panel.zones)
        codes = self._codes(records[:, 1:])
        return [Update(int(r[0]), c.reshape(shape)) for r, c in zip(records, codes, strict=True)]
