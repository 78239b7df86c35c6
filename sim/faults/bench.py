"""The test bench that runs the rig under Verilator. `bench.cpp` holds its inner loop.

Throughout this package, time is counted in ticks. A tick is one period of the video clock, and
ticks continue while that clock is stopped.
"""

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
from ...spec.timing import lowest_refresh
from ...toolchain.verilog import to_verilog
from ..lib import verilator
from .rig import Rig
from .video import VALID, idle

_TIMEOUT_FRAMES = 8
"""A beat or a register access that waits longer, at the lowest rate, counts as a hang."""


class GuaranteeError(ZonelightError):
    """The controller has broken one of its guarantees."""


def require(condition: object, message: str) -> None:
    """Raise GuaranteeError with `message` unless `condition` is true."""
    if not condition:
        raise GuaranteeError(message)


class Control(enum.IntEnum):
    """The control inputs with which a test disturbs the rig. All are active high.

    STOP stops the video clock, STALL makes the AXI4-Stream sink refuse beats, and RX_LOW pulls the
    UART's input low. SYSTEM_RESET and RX_LOW take one level per system clock. The other inputs take
    one level per tick.
    """

    VIDEO_RESET = 0
    STOP = 1
    STALL = 2
    SYSTEM_RESET = 3
    RX_LOW = 4


class Log(enum.IntEnum):
    """The records that the test bench keeps from power-up."""

    VIDEO_IN = 0
    """For each tick, the beat that the input port accepted, or 0."""
    VIDEO_OUT = 1
    """For each tick, the beat that left the output port, or 0."""
    LCD = 2
    """For each tick, the rig's `lcd` word."""
    PINS = 3
    """For each system clock, the rig's `pins` word."""
    REPLIES = 4
    """For each register access, the read data, or -1 for a bus error."""
    CLOCK = 5
    """For each tick, whether the video clock ran."""


class Design:
    """The rig compiled for one of this folder's panel files. `name` is the file's stem."""

    def __init__(self, name: str) -> None:
        self.name, self.panel = name, load_panel(Path(__file__).with_name(f"{name}.toml"))
        self._model, rig = Model(self.panel), Rig(self.panel)
        self.controller, self.pins = rig.controller, rig.pins.shape()
        has_chips = self.panel.driver.chip != "pwm"
        self.refill_clocks = refill_clocks(driver_script(self.panel)) if has_chips else 0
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
        """Return a golden model in its reset state. A copy saves computing the tables again."""
        return deepcopy(self._model, {id(self.panel): self.panel})


class Bench:
    """One simulation of a design from power-up, with `ratio` system clocks per tick.

    The video uses the AXI4-Stream ports if `streamed` is true, and otherwise the parallel ports.
    """

    def __init__(self, design: Design, ratio: float, streamed: bool) -> None:
        self.ratio, self._library, self._map = ratio, design.library, design.controller.map
        longest = design.controller.timing.clock_mhz * 1e6 / lowest_refresh(design.panel)
        self._timeout_ticks = round(_TIMEOUT_FRAMES * longest)
        self._handle, self._posted = self._library.bench_open(ratio, streamed), 0

    def close(self) -> None:
        self._library.bench_close(self._handle)

    @property
    def now(self) -> int:
        """The number of ticks since power-up."""
        return self._size(Log.VIDEO_IN)

    def log(self, log: Log) -> Ints:
        """Return a copy of one log."""
        copy = np.empty(self._size(log), np.int64)
        self._library.bench_copy(self._handle, log, copy)
        return copy

    def play(self, beats: Ints) -> None:
        """Simulate until the input port has accepted all these beats."""
        if not self._library.bench_play(self._handle, beats, len(beats), self._timeout_ticks):
            raise GuaranteeError("the video input hangs")

    def feed(self, control: Control, levels: ArrayLike) -> None:
        """Queue levels for a control input, replacing its queue. After them the input is low."""
        levels = np.asarray(levels, np.int64)
        self._library.bench_feed(self._handle, control, levels, len(levels))

    def write(self, name: str, value: int, entry: int = 0) -> None:
        """Queue a Wishbone write to a register. The write takes place during the next `play`."""
        if self._map[name].depth:
            self._post("host.index", entry)
        self._post(name, value % (1 << 32))

    def read(self, name: str) -> int:
        """Read a register over Wishbone. The video input is idle until the reply arrives."""
        self._post(name, -1)
        deadline = self.now + self._timeout_ticks
        while self._size(Log.REPLIES) < self._posted:
            if self.now > deadline:
                raise GuaranteeError("the register bus hangs")
            self.play(idle(8))
        return int(self.log(Log.REPLIES)[-1])

    def _post(self, name: str, data: int) -> None:
        self._library.bench_post(self._handle, self._map[name].word, int(data))
        self._posted += 1

    def _size(self, log: Log) -> int:
        return int(self._library.bench_size(self._handle, log))
