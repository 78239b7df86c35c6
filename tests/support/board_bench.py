"""Running a board's logic from its video pins to its LCD and LED pins."""

import subprocess
from pathlib import Path
from typing import NamedTuple

import numpy as np

from zonelight.boards.logic import BoardLogic
from zonelight.boards.netlist import LOGIC
from zonelight.sim.devices import dvi, tfp401
from zonelight.sim.devices.leds import led_device
from zonelight.sim.verilator import build
from zonelight.toolchain.verilog import flat_ports, to_verilog

_REPLAY = Path(__file__).with_name("board_bench.cpp")
_PIPELINE_CLOCKS = 4
"""After a reset, the serialiser needs this long to bring out the encoder's first symbol."""


class Seen(NamedTuple):
    """A frame on the LCD's pins, and what the LEDs showed as its last line ended."""

    pixels: np.ndarray
    drive: np.ndarray


class BoardBench:
    def __init__(self, board, panel):
        self.board, self.panel, self.logic = board, panel, BoardLogic(board, panel)
        self.timing, self.video_ns = self.logic.timing, 1000 / self.logic.clocks["video"]
        self.leds = led_device(panel)
        pins = [name.removeprefix("leds_") for name in flat_ports(self.logic) if "leds_" in name]
        self.led_pins = [name for name in pins if name not in ("sdi", "gsclk")]

    def unplugged(self, frames):
        """So many frames' time for which the receiver's clock stands still."""
        raster = tfp401.no_signal(frames * self.timing.frame_clocks)
        raster["de"] = -1
        return raster

    def run(self, raster, folder):
        """The whole frames of each stretch between resets or stops of the video clock."""
        defines = {
            "RECEIVER": int(bool(self.board.receiver)),
            "DVI": int(bool(self.board.dvi)),
            "UART": int(self.panel.host.uart),
            "VIDEO_NS": self.video_ns,
            "SYSTEM_NS": 1000 / self.logic.clocks["system"],
            "LED_PINS": ", ".join(f"top.leds_{name}" for name in self.led_pins),
        }
        program = build(
            to_verilog(self.logic, LOGIC), LOGIC, [_REPLAY], defines=defines, optimise=1
        )
        raster.tofile(folder / "input.bin")
        subprocess.run([program], cwd=folder, check=True)
        video = np.fromfile(folder / "video.bin", np.int64).reshape(-1, 7)
        changes = np.fromfile(folder / "leds.bin", np.int64).reshape(-1, 1 + len(self.led_pins))
        self._changes = changes.tolist()[::-1]

        edges = np.flatnonzero(np.diff(video[:, 0], prepend=1, append=1)).reshape(-1, 2)
        return [
            list(self._frames(video[:end, 1:], start + _PIPELINE_CLOCKS)) for start, end in edges
        ]

    def _frames(self, words, start):
        words = words[start:]
        raster = _deserialise(words) if self.board.dvi else words.copy().view(tfp401.PINS).ravel()
        syncs = np.flatnonzero(np.diff(raster["vsync"])) + 1
        for first, part in zip([0, *syncs], np.split(raster, syncs), strict=True):
            for pixels in tfp401.receive(self.panel, part):
                clock = start + first + np.flatnonzero(part["de"])[-1]
                yield Seen(pixels, self._drive(clock * self.video_ns))

    def _drive(self, time_ns):
        while self._changes and self._changes[-1][0] <= time_ns:
            time, *levels = self._changes.pop()
            self.leds.change(time, **dict(zip(self.led_pins, levels, strict=True)))
        return self.leds.drive(time_ns)


def _deserialise(words):
    """Cut the data lanes into symbols where the clock lane rises, as a receiver does."""
    pairs = words[:-1, :4] | words[1:, :4] << 10
    shift = next(n for n in range(10) if pairs[-1, 3] >> n & 0x3FF == 0b0000011111)
    symbols = pairs >> shift & 0x3FF
    assert (symbols[:, 3] == 0b0000011111).all()
    return dvi.decode(symbols[:, :3])
