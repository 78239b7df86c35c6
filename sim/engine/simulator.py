"""Driving the compiled harness clock by clock. This is the Python side of frame_loop.cpp."""

import ctypes
import os
from collections.abc import Iterator
from ctypes import POINTER, c_char_p, c_int64, c_void_p
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from amaranth.hdl import Shape
from amaranth.lib import data
from numpy.typing import ArrayLike

from ...rtl.ports import READING_CLOCKS
from ...spec.blocks import Reading, Setting, Table
from ...spec.errors import InputError, ZonelightError
from ...spec.formats import Ints
from ...toolchain.verilog import to_verilog
from ..lib import verilator
from .beats import cropped, padded
from .harness import Harness

TOP = "harness"

_FUNCTIONS: dict[str, tuple[Any, list[Any]]] = {
    "open": (c_void_p, [c_char_p, c_int64]),
    "flush": (c_int64, [c_void_p]),
    "close": (None, [c_void_p]),
    "clocks": (c_int64, [c_void_p]),
    "safe_drive": (c_int64, [c_void_p]),
    "write": (None, [c_void_p, c_int64, c_void_p, c_int64]),
    "read": (None, [c_void_p, c_int64, c_void_p, c_int64]),
    "play": (None, [c_void_p] * 7 + [c_int64]),
}


class _Recording(ctypes.Structure):
    _fields_ = (("data", c_void_p), ("size", c_int64), ("room", c_int64), ("count", c_int64))


class _Capture(ctypes.Structure):
    _fields_ = (
        ("pixels", c_void_p),
        ("room", c_int64),
        ("beats", c_int64),
        ("lit_beats", c_int64),
        ("taps", POINTER(_Recording)),
        ("recorded", c_int64),
    )


def _leaves(shape: Any, offset: int = 0) -> Iterator[tuple[int, int]]:
    """Offset and width of every number in a payload."""
    if isinstance(shape, data.Layout):
        for _, field in shape:
            yield from _leaves(field.shape, offset + field.offset)
    else:
        yield offset, Shape.cast(shape).width


class _Tap:
    """A stream that carries `room` payloads per frame, each recorded as `words` of 32 bits."""

    def __init__(self, shape: Any, room: int) -> None:
        self.room, self.words = room, -(-Shape.cast(shape).width // 32)
        self._leaves = list(_leaves(shape))

    def unpack(self, payloads: Ints) -> Ints:
        """(payloads, words) as (payloads, numbers)."""
        numbers = np.empty((len(payloads), len(self._leaves)), np.int32)
        for column, (offset, width) in enumerate(self._leaves):
            word, bit = divmod(offset, 32)
            value = payloads[:, word] >> bit
            if bit + width > 32:
                value |= payloads[:, word + 1] << (32 - bit)
            numbers[:, column] = value & ((1 << width) - 1)
        return numbers


class Simulator:
    """A harness under Verilator. `netlist` is Verilog to run in place of the generated text.

    `half` says that the netlist is one half of the core, by its number in frame_loop.cpp.
    """

    def __init__(
        self,
        harness: Harness,
        netlist: str = "",
        *,
        trace: bool = False,
        optimise: int = 1,
        half: int = 0,
    ) -> None:
        self.harness, panel = harness, harness.core.panel
        self.beats = panel.beats
        self.taps = {
            name: _Tap(tap.flow.payload.shape(), tap.payloads)
            for name, tap in harness.tapped.items()
        }
        path = verilator.build(
            netlist or to_verilog(harness, TOP),
            TOP,
            [Path(__file__).with_name("frame_loop.cpp")],
            defines={
                "LANES": panel.lanes,
                "BITS": panel.lcd.bits,
                "OUTPUT_BITS": panel.output_bits,
                "LOOK_AHEAD": int(panel.video.look_ahead),
                "HALF": half,
                "PROBED": int(harness.probed),
                "READING_CLOCKS": READING_CLOCKS,
                "TAPS(X)": " ".join(f"X({name})" for name in self.taps),
            },
            trace=trace,
            shared_library=True,
            optimise=optimise,
        )
        self.library = ctypes.CDLL(str(path))
        for name, signature in _FUNCTIONS.items():
            function = getattr(self.library, f"bench_{name}")
            function.restype, function.argtypes = signature


@dataclass(frozen=True)
class Played:
    """What came out during one call of `Bench.play`."""

    pixels: Ints
    """Shaped as a frame, of which the first `beats` are filled."""
    beats: int
    lit_beats: int
    taps: dict[str, Ints]
    """(payloads, numbers) of each recorded flow."""
    status: Ints
    """One entry per clock, if the harness is probed."""


class Bench:
    """One run of a simulator from power-up. `waveform` names a VCD file."""

    def __init__(self, simulator: Simulator, waveform: Path | None = None, mutant: int = 0) -> None:
        self._simulator, self._library = simulator, simulator.library
        self._members, self._waveform = simulator.harness.members, waveform
        self._bench = self._library.bench_open(os.fsencode(waveform or ""), mutant)

    @property
    def clocks(self) -> int:
        """Clocks simulated so far."""
        return self._library.bench_clocks(self._bench)

    @property
    def safe_drive(self) -> int:
        return self._library.bench_safe_drive(self._bench)

    def close(self) -> None:
        if self._bench:
            self._library.bench_close(self._bench)
            self._bench = None

    def write(self, name: str, value: ArrayLike) -> None:
        block, member = self._members.get(name, (None, None))
        if block is None or not isinstance(member, Setting | Table):
            raise InputError(f"{name}: this panel has no such setting or table")
        values = np.array(block.checked(member.name, value), np.int64).ravel()
        self._transfer(self._library.bench_write, name, values)

    def set_span(self, span: int) -> None:
        """Change the input `span` of a core with a range of rates."""
        values = np.array([span], np.int64)
        self._library.bench_write(self._bench, len(self._members), values.ctypes.data, 1)

    def read(self, name: str) -> Ints:
        """Every entry of a reading."""
        _, member = self._members[name]
        assert isinstance(member, Reading)
        values = np.zeros(member.depth or 1, np.int64)
        self._transfer(self._library.bench_read, name, values)
        return values

    def _transfer(self, function: Any, name: str, values: Ints) -> None:
        function(self._bench, list(self._members).index(name), values.ctypes.data, len(values))

    def play(
        self, flags: Ints, frame: Ints, ahead: Ints, trace: bool, handover: Any = None
    ) -> Played:
        """A clock per byte of `flags`, with at most a frame's beats. `trace` records every flow.

        The two halves of a core play at the same time, and share a `handover`.
        """
        simulator, panel = self._simulator, self._simulator.harness.core.panel
        # White in the spare lanes would show in every figure that failed to leave them out.
        frame, ahead = (padded(panel, picture, panel.max_code) for picture in (frame, ahead))
        buffers, recordings = {}, (_Recording * len(simulator.taps))()
        for index, name in enumerate(simulator.taps if trace else simulator.harness.always_tapped):
            tap = simulator.taps[name]
            buffers[name] = np.zeros((tap.room, tap.words), np.uint32)
            recordings[index] = _Recording(buffers[name].ctypes.data, 4 * tap.words, tap.room)
        pixels = np.zeros(frame.shape, np.min_scalar_type(panel.max_output))
        status = np.zeros(len(flags) * simulator.harness.probed, np.uint16)
        capture = _Capture(pixels.ctypes.data, simulator.beats, 0, 0, recordings, len(buffers))
        arrays = (array.ctypes.data for array in (frame, ahead, flags, status))
        self._library.bench_play(self._bench, ctypes.byref(capture), *arrays, handover, len(flags))
        if self._waveform and (number := self._library.bench_flush(self._bench)):
            raise OSError(number, os.strerror(number), self._waveform)

        taps = {}
        for (name, buffer), recording in zip(buffers.items(), recordings, strict=False):
            if (extra := recording.count - recording.room) > 0:
                raise ZonelightError(f"{name}: the RTL gave {extra} values too many")
            taps[name] = simulator.taps[name].unpack(buffer[: recording.count])
            if recording.count == simulator.beats and panel.spare_lanes:  # a flow of pixels
                taps[name] = cropped(panel, taps[name])
        return Played(cropped(panel, pixels), capture.beats, capture.lit_beats, taps, status)
