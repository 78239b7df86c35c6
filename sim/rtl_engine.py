"""Frames through the generated Verilog, under Verilator."""

import ctypes
import os
from collections.abc import Iterator
from ctypes import POINTER, c_char_p, c_int64, c_void_p
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from amaranth.hdl import Shape
from amaranth.lib import data
from numpy.typing import ArrayLike

from ..golden_model.core import Shown, check_frame
from ..golden_model.errors import InputError, ZonelightError
from ..golden_model.formats import Ints
from ..golden_model.grid import sub_area_grid
from ..golden_model.panel import Panel
from ..rtl.ports import LINE_GAP
from ..rtl.verilog import to_verilog
from . import verilator
from .harness import Harness

_PER_PIXEL = ("grey", "tone", "primaries", "field")
_PER_SUB_AREA = ("statistics", "representative", "need")


class _Recording(ctypes.Structure):
    _fields_ = (("data", c_void_p), ("size", c_int64), ("room", c_int64), ("count", c_int64))


class _Capture(ctypes.Structure):
    _fields_ = (
        ("pixels", c_void_p),
        ("room", c_int64),
        ("beats", c_int64),
        ("lit_beats", c_int64),
        ("taps", POINTER(_Recording)),
        ("all_taps", c_int64),
    )


@lru_cache(maxsize=4)
def _compile(panel: Panel, trace: bool) -> tuple[Harness, ctypes.CDLL]:
    harness = Harness(panel)
    defines = {
        "LANES": panel.lanes,
        "BITS": panel.lcd.bits,
        "LOOK_AHEAD": int(panel.video.look_ahead),
        "TAPS(X)": " ".join(f"X({name})" for name in harness.flows),
    }
    path = verilator.build(
        to_verilog(harness, "harness"),
        "harness",
        [Path(__file__).with_name("frame_loop.cpp")],
        defines=defines,
        trace=trace,
        shared_library=True,
        # Compiling harder pays only where there are many clocks to run.
        optimise=2 if harness.core.timing.frame_clocks > 100_000 else 0,
    )
    library = ctypes.CDLL(str(path))
    for name, result, arguments in (
        ("open", c_void_p, [c_char_p]),
        ("close", None, [c_void_p]),
        ("clocks", c_int64, [c_void_p]),
        ("safe_drive", c_int64, [c_void_p]),
        ("write", None, [c_void_p, c_int64, c_void_p, c_int64]),
        ("frame", None, [c_void_p] * 4 + [c_int64] * 5),
    ):
        function = getattr(library, f"bench_{name}")
        function.restype, function.argtypes = result, arguments
    return harness, library


def _leaves(shape: Any, offset: int = 0) -> Iterator[tuple[int, int]]:
    """Offset and width of every number in a payload."""
    if isinstance(shape, data.Layout):
        for _, field in shape:
            yield from _leaves(field.shape, offset + field.offset)
    else:
        yield offset, Shape.cast(shape).width


def _unpack(payloads: Ints, shape: Any) -> Ints:
    """(payloads, 32-bit words) as (payloads, numbers)."""
    leaves = list(_leaves(shape))
    numbers = np.empty((len(payloads), len(leaves)), np.int32)
    for column, (offset, width) in enumerate(leaves):
        word, bit = divmod(offset, 32)
        value = payloads[:, word] >> bit
        if bit + width > 32:
            value |= payloads[:, word + 1] << (32 - bit)
        numbers[:, column] = value & ((1 << width) - 1)
    return numbers


class RtlEngine:
    """The core from reset, fed at its video timing. It has the model's `step` and `write`.

    `tight` feeds it with the least blanking that its schedule admits. `waveform` names a VCD file.
    """

    def __init__(self, panel: Panel, waveform: Path | None = None, *, tight: bool = False) -> None:
        self.panel = panel
        self._harness, self._library = _compile(panel, waveform is not None)
        core = self._harness.core
        self._bench = self._library.bench_open(os.fsencode(waveform or ""))

        timing, schedule = core.timing, core.schedule
        line_clocks, blank_clocks = timing.line_clocks, timing.blank_clocks
        if tight:
            line_clocks = max(schedule.line_clocks, timing.h_active + LINE_GAP)
            blank_clocks = max(schedule.blank_clocks, line_clocks - timing.h_active)
        self._pauses = (
            blank_clocks - schedule.tail - 1,
            line_clocks - timing.h_active,
            schedule.tail + 1,
        )

    @property
    def clocks(self) -> int:
        """Clocks simulated so far."""
        return self._library.bench_clocks(self._bench)

    def close(self) -> None:
        if self._bench:
            self._library.bench_close(self._bench)
            self._bench = None

    def write(self, name: str, value: ArrayLike) -> None:
        writable = self._harness.writable
        if name not in writable:
            raise InputError(f"{name}: this panel has no such setting or table")
        block, member = writable[name]
        values = np.array(block.checked(member.name, value), np.int64).ravel()
        number = list(writable).index(name)
        self._library.bench_write(self._bench, number, values.ctypes.data, len(values))

    def step(self, frame: ArrayLike, ahead: ArrayLike | None = None, trace: bool = False) -> Shown:
        """With `trace`, the result's taps hold every flow between the stages, flattened."""
        panel, flows = self.panel, self._harness.flows
        frame = check_frame(panel, frame)
        ahead = frame if ahead is None else check_frame(panel, ahead)
        beats = panel.lcd.width // panel.lanes
        rooms = dict.fromkeys(_PER_PIXEL, panel.lcd.height * beats)
        rooms |= dict.fromkeys(_PER_SUB_AREA, sub_area_grid(panel).cells)

        buffers, recordings = {}, (_Recording * len(flows))()
        for name, recording in zip(flows if trace else ["drive"], recordings, strict=False):
            size = -(-Shape.cast(flows[name].payload.shape()).width // 32)
            buffer = buffers[name] = np.zeros((rooms.get(name, panel.zones), size), np.uint32)
            recording.data, recording.size, recording.room = (
                buffer.ctypes.data,
                4 * size,
                len(buffer),
            )
        pixels = np.zeros_like(frame)
        capture = _Capture(pixels.ctypes.data, panel.lcd.height * beats, 0, 0, recordings, trace)
        self._library.bench_frame(
            *(self._bench, ctypes.byref(capture), frame.ctypes.data, ahead.ctypes.data),
            *(panel.lcd.height, beats, *self._pauses),
        )

        taps = {}
        for (name, buffer), recording in zip(buffers.items(), recordings, strict=False):
            if recording.count not in (0, len(buffer)):
                raise ZonelightError(
                    f"{name}: the RTL gave {recording.count} of {len(buffer)} values"
                )
            taps[name] = _unpack(buffer[: recording.count], flows[name].payload.shape())
        drives = taps.pop("drive")
        if capture.beats != capture.room or capture.lit_beats != capture.beats * bool(len(drives)):
            raise ZonelightError(
                f"the RTL put out {capture.beats} of {capture.room} beats, {capture.lit_beats} of "
                f"them lit, and {len(drives)} zones"
            )
        shape = (panel.backlight.rows, panel.backlight.columns, panel.colours)
        if not len(drives):
            drives = np.full(shape, self._library.bench_safe_drive(self._bench))
        return Shown(pixels, drives.reshape(shape).astype(np.int64), panel.driver.drive_bits, taps)
