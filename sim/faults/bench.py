"""The rig under Verilator. Time is counted in ticks: periods of the video clock, running or not."""

import ctypes
import enum
from copy import deepcopy
from ctypes import c_bool, c_double, c_int, c_int64, c_void_p
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...golden_model.core import Model
from ...spec.errors import ZonelightError
from ...spec.formats import Ints
from ...spec.leds.driver import driver_script, refill_clocks
from ...spec.panel import load_panel
from ...toolchain.verilog import to_verilog
from ..lib import verilator
from .rig import Rig
from .video import VALID, idle

_PATIENCE_FRAMES = 8
"""A beat or a register access that waits for longer has hung."""


class BrokenPromiseError(ZonelightError):
    """The controller has not done what it must."""


def require(kept: object, otherwise: str) -> None:
    if not kept:
        raise BrokenPromiseError(otherwise)


class Line(enum.IntEnum):
    """Inputs that are given a level for each tick, or the last two for each system clock."""

    VIDEO_RESET = 0
    STOP = 1
    STALL = 2
    SYSTEM_RESET = 3
    RX_LOW = 4


class Log(enum.IntEnum):
    SENT = 0
    """Per tick, the beat that went in."""
    SHOWN = 1
    """Per tick, the beat that came out."""
    LCD = 2
    """Per tick, the rig's `lcd`."""
    PINS = 3
    """Per system clock, the rig's `pins`."""
    REPLIES = 4
    """Per register access, its data, or -1 for an error."""


class Design:
    """The compiled rig for one of this folder's panel files."""

    def __init__(self, name: str) -> None:
        self.name, self.panel = name, load_panel(Path(__file__).with_name(f"{name}.toml"))
        self._model, rig = Model(self.panel), Rig(self.panel)
        self.controller, self.pins = rig.controller, rig.pins.shape()
        chips = self.panel.driver.chip != "pwm"
        self.refill_clocks = refill_clocks(driver_script(self.panel)) if chips else 0
        path = verilator.build(
            to_verilog(rig, "rig", expressions=True),
            "rig",
            [Path(__file__).with_suffix(".cpp")],
            defines={"VALID": VALID},
            shared_library=True,
            optimise=1,
        )
        self.library = library = ctypes.CDLL(str(path))
        words = np.ctypeslib.ndpointer(np.int64, flags="C")
        library.bench_open.restype, library.bench_play.restype = c_void_p, c_bool
        library.bench_open.argtypes = [c_double, c_bool]
        library.bench_play.argtypes = [c_void_p, words, c_int, c_int]
        library.bench_feed.argtypes = [c_void_p, c_int, words, c_int]
        library.bench_post.argtypes = [c_void_p, c_int, c_int64]
        library.bench_size.argtypes = [c_void_p, c_int]
        library.bench_copy.argtypes = [c_void_p, c_int, words]
        library.bench_close.argtypes = [c_void_p]

    def model(self) -> Model:
        """A new one. Copying is quicker than working out the tables again."""
        return deepcopy(self._model, {id(self.panel): self.panel})


class Bench:
    """A design from power-up, with `ratio` system clocks per tick."""

    def __init__(self, design: Design, ratio: float, streamed: bool) -> None:
        self.ratio, self._library, self._map = ratio, design.library, design.controller.map
        self._patience = _PATIENCE_FRAMES * design.controller.timing.frame_clocks
        self._handle, self._posted = self._library.bench_open(ratio, streamed), 0

    def close(self) -> None:
        self._library.bench_close(self._handle)

    @property
    def now(self) -> int:
        return self._size(Log.SENT)

    def log(self, log: Log) -> Ints:
        copy = np.empty(self._size(log), np.int64)
        self._library.bench_copy(self._handle, log, copy)
        return copy

    def play(self, beats: Ints) -> None:
        """Run until these beats have gone in."""
        if not self._library.bench_play(self._handle, beats, len(beats), self._patience):
            raise BrokenPromiseError("the video input hangs")

    def feed(self, line: Line, levels: ArrayLike) -> None:
        """From now on the line takes these levels, and after them 0."""
        levels = np.asarray(levels, np.int64)
        self._library.bench_feed(self._handle, line, levels, len(levels))

    def write(self, name: str, value: int, entry: int = 0) -> None:
        """Queue a write over Wishbone. It is made while the video plays."""
        if self._map[name].depth:
            self._post("host.index", entry)
        self._post(name, value % (1 << 32))

    def read(self, name: str) -> int:
        """Read over Wishbone, with the video paused."""
        self._post(name, -1)
        deadline = self.now + self._patience
        while self._size(Log.REPLIES) < self._posted:
            if self.now > deadline:
                raise BrokenPromiseError("the register bus hangs")
            self.play(idle(8))
        return int(self.log(Log.REPLIES)[-1])

    def _post(self, name: str, data: int) -> None:
        self._library.bench_post(self._handle, self._map[name].word, int(data))
        self._posted += 1

    def _size(self, log: Log) -> int:
        return int(self._library.bench_size(self._handle, log))
