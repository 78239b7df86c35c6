"""Parallel RGB video, as a DVI receiver such as the TFP401 outputs it and as an LCD takes it in.

`transmit` turns frames into pin levels, and `receive` turns pin levels back into frames. The DVI
and LVDS models convert to and from the same `Raster` of pin levels.
"""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...spec.formats import Ints
from ...spec.panel import Panel
from ...spec.timing import Timing
from ..engine.beats import cropped, padded

_COLOURS = ("red", "green", "blue")
PINS = np.dtype([(name, np.int64) for name in ("de", "hsync", "vsync", *_COLOURS)])

Raster: TypeAlias = NDArray[np.void]
"""One `PINS` record per clock. A colour field packs a beat's pixels, with the leftmost lowest."""


def pins_of(lanes: int) -> np.dtype[np.void]:
    """The record type for `lanes` pixels per clock.

    It is `PINS`, except that eight pixels overflow NumPy's integers and need Python's.
    """
    if lanes < 8:
        return PINS
    return np.dtype([(name, object if name in _COLOURS else np.int64) for name in PINS.names or ()])


def transmit(panel: Panel, timing: Timing, frames: Iterable[Ints]) -> Raster:
    """The pin levels for `frames`. Each frame starts with its VSYNC, and DE is active high."""
    t = timing
    top, left = t.v_sync + t.v_back, t.h_sync + t.h_back
    rasters = []
    for frame in frames:
        raster = np.zeros((t.lines, t.line_clocks), pins_of(panel.lanes))
        raster["hsync"] = (np.arange(t.line_clocks) < t.h_sync) == t.hsync_high
        raster["vsync"] = (np.arange(t.lines)[:, None] < t.v_sync) == t.vsync_high
        active = raster[top : top + t.v_active, left : left + t.h_active]
        active["de"] = 1
        for name, plane in zip(_COLOURS, np.moveaxis(padded(panel, frame), -1, 0), strict=True):
            beats = plane.reshape(t.v_active, t.h_active, panel.lanes).astype(raster.dtype[name])
            active[name] = (beats << _lane_shifts(panel, panel.lcd.bits)).sum(axis=-1)
        rasters.append(raster.ravel())
    return np.concatenate(rasters)


def no_signal(clocks: int) -> Raster:
    """The output of an unplugged TFP401 whose clock still runs: idle syncs, and DE stuck high."""
    raster = np.zeros(clocks, PINS)
    raster["de"] = 1
    return raster


def receive(panel: Panel, raster: Raster) -> list[Ints]:
    """The frames found between edges of VSYNC. Any that lacks the panel's size is left out."""
    frames = []
    for part in np.split(raster, np.flatnonzero(np.diff(raster["vsync"])) + 1):
        starts, ends = np.flatnonzero(np.diff(part["de"], prepend=0, append=0)).reshape(-1, 2).T
        if np.array_equal(ends - starts, [panel.line_beats] * panel.lcd.height):
            frames.append(cropped(panel, unpack(panel, part[part["de"] == 1])))
    return frames


def unpack(panel: Panel, beats: Raster) -> Ints:
    """Split beats of the LCD's bit depth into pixels, shaped (pixels, 3)."""
    shifts = _lane_shifts(panel, panel.output_bits)
    planes = [beats[name][:, None] >> shifts & panel.max_output for name in _COLOURS]
    return np.stack(planes, axis=-1).reshape(-1, 3).astype(np.int64)


def _lane_shifts(panel: Panel, bits: int) -> Ints:
    return np.arange(panel.lanes) * bits
