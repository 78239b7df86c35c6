"""ColorVideoVDP, a model of human vision that owes nothing to this project's cost function.

It scores the light of a clip against the light that the video asks for, in just-objectionable
differences (JOD). 10 is no visible difference. It needs PyTorch, and so is an optional extra.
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
"""Of a panel whose file gives none. ColorVideoVDP's standard SDR displays have the same."""

_DISTANCE = 3
"""From the viewer to the panel, in picture heights."""


def require_vdp() -> tuple[Any, Any]:
    """The modules `pycvvdp` and `torch`."""
    try:
        import pycvvdp
        import torch
    except (ImportError, OSError, RuntimeError) as error:  # PyTorch's libraries may not match
        raise InputError(
            f"--vdp: ColorVideoVDP cannot be loaded ({error}); pip install cvvdp"
        ) from None
    return pycvvdp, torch


class Vdp:
    """A viewer of one panel, in a dark room."""

    def __init__(self, optics: Optics) -> None:
        pycvvdp, self._torch = require_vdp()
        keep_freed_memory(any_size=True)  # it copies a quarter second of video for every frame
        self._optics, panel = optics, optics.panel
        peak = panel.lcd.peak_nits or _PEAK_NITS
        self._to_nits = (peak * panel_gamut(panel).matrix_to(BT2020).T).astype("f4")
        # The optics have the leak and the peak already, so this display passes light on as it is.
        self._display = pycvvdp.vvdp_display_photo_eotf(
            Y_peak=10 * peak, contrast=1e9, source_colorspace="BT.2020-linear"
        )
        # With the distance in heights, the diagonal changes no angle.
        geometry = pycvvdp.vvdp_display_geometry(
            (panel.lcd.width, panel.lcd.height),
            distance_display_heights=_DISTANCE,
            diagonal_size_inches=24,
        )
        self._metric = pycvvdp.cvvdp(
            display_photometry=self._display, display_geometry=geometry, quiet=True
        )

    def jod(self, lit: Iterator[tuple[Ints, Floats]], length: int) -> float:
        """Of `length` input frames, each with the light that is shown for it."""
        optics, lcd = self._optics, self._optics.panel.lcd
        pairs = ((light, wanted_light(optics, frame)) for frame, light in lit)
        size, refresh = (lcd.height, lcd.width, length), nominal_timing(optics.panel).refresh
        with self._torch.no_grad():
            jod, _ = self._metric.predict_video_source(_Video(pairs, size, refresh, self._tensor))
        return float(jod)

    def _tensor(self, light: Floats, device: object, colorspace: str) -> Any:
        nits = np.ascontiguousarray((light @ self._to_nits).transpose(2, 0, 1), "f4")
        tensor = self._torch.from_numpy(nits)[None, :, None].to(device)
        return self._display.source_2_target_colorspace(tensor, colorspace)


class _Video:
    """ColorVideoVDP's `video_source`. It asks for the frames in order, so only one is held."""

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
