"""Scores clips with ColorVideoVDP, a model of human vision independent of this project's cost.

ColorVideoVDP compares the displayed light with the target light, in just-objectionable differences
(JOD), where 10 means no visible difference. It needs PyTorch, so it is an optional extra.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...spec.colour.video import panel_gamut
from ...spec.errors import InputError
from ...spec.formats import Floats, Ints
from ...spec.panel.primaries import BT2020
from ...spec.timing import nominal_timing
from ..lib.heap import keep_freed_memory
from ..score.metrics import wanted_light
from ..score.optics import Optics

_PEAK_NITS = 200
"""The peak if the panel file gives none, as on ColorVideoVDP's standard SDR displays."""

_DISTANCE = 3
"""The viewing distance, in picture heights."""


def require_vdp() -> tuple[Any, Any]:
    """Import and return the modules `pycvvdp` and `torch`, or raise an `InputError`."""
    try:
        import pycvvdp
        import torch
    except (ImportError, OSError, RuntimeError) as error:  # PyTorch's libraries may not match
        raise InputError(
            f"--vdp: ColorVideoVDP cannot be loaded ({error}); pip install cvvdp"
        ) from None
    return pycvvdp, torch


class Vdp:
    """ColorVideoVDP set up for a viewer of one panel in a dark room."""

    def __init__(self, optics: Optics) -> None:
        pycvvdp, self._torch = require_vdp()
        keep_freed_memory(any_size=True)  # it copies a quarter second of video for every frame
        self._optics, panel = optics, optics.panel
        peak = panel.lcd.peak_nits or _PEAK_NITS
        self._to_nits = (peak * panel_gamut(panel).matrix_to(BT2020).T).astype("f4")
        # The optics already include the leakage and the peak, so this display changes nothing.
        self._display = pycvvdp.vvdp_display_photo_eotf(
            Y_peak=10 * peak, contrast=1e9, source_colorspace="BT.2020-linear"
        )
        # The distance is in picture heights, so the diagonal does not affect any angle.
        geometry = pycvvdp.vvdp_display_geometry(
            (panel.lcd.width, panel.lcd.height),
            distance_display_heights=_DISTANCE,
            diagonal_size_inches=24,
        )
        self._metric = pycvvdp.cvvdp(
            display_photometry=self._display, display_geometry=geometry, quiet=True
        )

    def jod(self, lit: Iterator[tuple[Ints, Floats]], length: int) -> float:
        """Score a clip, given as `length` pairs of an input frame and its displayed light."""
        optics, lcd = self._optics, self._optics.panel.lcd
        pairs = ((light, optics.masked(wanted_light(optics, frame))) for frame, light in lit)
        size, refresh = (lcd.height, lcd.width, length), nominal_timing(optics.panel).refresh
        with self._torch.no_grad():
            jod, _ = self._metric.predict_video_source(_Video(pairs, size, refresh, self._tensor))
        return float(jod)

    def _tensor(self, light: Floats, device: object, colorspace: str) -> Any:
        nits = np.ascontiguousarray((light @ self._to_nits).transpose(2, 0, 1), "f4")
        tensor = self._torch.from_numpy(nits)[None, :, None].to(device)
        return self._display.source_2_target_colorspace(tensor, colorspace)


class _Video:
    """A `video_source` for ColorVideoVDP. Frames are requested in order, so only one is held."""

    def __init__(
        self,
        pairs: Iterator[tuple[Floats, Floats]],
        size: tuple[int, int, int],
        refresh: float,
        tensor: Callable[[Floats, object, str], Any],
    ) -> None:
        self._pairs, self._size, self._refresh, self._tensor = pairs, size, refresh, tensor
        self._index, self._pair = 0, next(pairs)

    def get_video_size(self) -> tuple[int, int, int]:
        return self._size

    def get_batch_size(self) -> int:
        return 1

    def get_frames_per_second(self) -> float:
        return self._refresh

    def get_test_frame(self, frame: int, device: object, colorspace: str) -> Any:
        return self._tensor(self._at(frame)[0], device, colorspace)

    def get_reference_frame(self, frame: int, device: object, colorspace: str) -> Any:
        return self._tensor(self._at(frame)[1], device, colorspace)

    def _at(self, index: int) -> tuple[Floats, Floats]:
        if index == self._index + 1:
            self._index, self._pair = index, next(self._pairs)
        assert index == self._index, "ColorVideoVDP has asked for a frame out of order"
        return self._pair
