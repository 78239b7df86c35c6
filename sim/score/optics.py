"""A floating-point model of the display: the light that given duties and LCD codes produce.

The model starts from the physical point-spread function (PSF) and shares nothing with the
controller's integer tables, so it is an independent check on those tables.
"""

from collections.abc import Iterator
from copy import copy

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ...golden_model.core import Shown
from ...golden_model.lib.lookup import Lookup
from ...spec.adjust.correction import led_outputs
from ...spec.colour.video import panel_gamut, video_format
from ...spec.formats import Flags, Floats, Ints
from ...spec.lib.curves import lcd_curve
from ...spec.panel import Panel
from ...spec.places import led_places, row_shifts, visible
from ...spec.psf import Spread, spread_of
from ...spec.remap.range import signals_of

_MAX_PHASES = 65
_BAND = 32
"""The number of lines processed at once, chosen so that they fit in the processor's cache."""


def bands(picture: np.ndarray) -> Iterator[slice]:
    """Split a picture's lines into slices that are processed one at a time."""
    return (slice(top, top + _BAND) for top in range(0, len(picture), _BAND))


def brightness_of(panel: Panel, shown: Shown) -> float:
    """The brightness at which a frame is meant to be seen."""
    return panel.backlight.brightness if shown.white is None else shown.white


def adapted(brightness: float) -> float:
    """The brightness against which a picture is judged. One of 0 has no white, so it takes 1."""
    return brightness or 1.0


def mean_duty(panel: Panel, duty: ArrayLike) -> float:
    """The mean over the LEDs that are present, which is the share of the backlight's full power."""
    return float(np.asarray(duty)[led_places(panel).present].mean())


def sampled(pixels: int, points: int) -> Ints:
    """The pixel under each of so many evenly spaced points along an axis."""
    return (2 * np.arange(points) + 1) * pixels // (2 * points)


class Optics:
    """A panel's LEDs, backlight cavity and LCD. Light is 1 on a healthy panel at full duty.

    `outputs` is each LED's actual output at full duty, shaped (rows, columns) or (rows, columns,
    3). It defaults to the panel file's `backlight.outputs`, or else to 1. With `samples`, light is
    computed on an evenly spaced grid of that height and width instead of at every pixel.
    """

    def __init__(
        self, panel: Panel, outputs: ArrayLike | None = None, samples: tuple[int, int] | None = None
    ) -> None:
        self.panel = panel
        backlight = panel.backlight
        self.brightness = backlight.brightness
        """The light at which the brightest target is meant to be shown."""
        self._zones = (backlight.rows, backlight.columns)
        outputs = led_outputs(panel) if outputs is None else outputs
        self._outputs = np.reshape(outputs, (*self._zones, -1))
        height, width = samples or (panel.lcd.height, panel.lcd.width)
        self._cavity = Cavity(panel, height, width)
        self.visible: Flags | None = None
        """The points that lie inside `panel.outline`, if it has one."""
        if panel.lcd.outline:
            points = sampled(panel.lcd.height, height), sampled(panel.lcd.width, width)
            self.visible = visible(panel)[np.ix_(*points)]
        signals = signals_of(panel, np.arange(panel.max_code + 1))
        self._video = video_format(panel)
        self._linear = Lookup(self._video.linear(signals).astype("f4"))
        opening = lcd_curve(panel).luminance(np.linspace(0, 1, panel.max_output + 1)).astype("f4")
        self._transmission = Lookup(panel.leak + (1 - panel.leak) * opening)
        self._to_video = None
        if backlight.matrix:
            self._to_video = np.linalg.pinv(backlight.matrix).T.astype("f4")

    def at(self, brightness: float) -> "Optics":
        """Return the same display set to another brightness, as a fade or a light sensor does."""
        other = copy(self)
        other.brightness = brightness
        return other

    @property
    def white(self) -> float:
        """The light that has an L* of 100, since the eye adapts to the picture's own white."""
        return self.panel.white * adapted(self.brightness)

    def mean_light(self, duty: Floats) -> float:
        """Return the mean of what the LEDs emit."""
        return mean_duty(self.panel, np.reshape(duty, (*self._zones, -1)) * self._outputs)

    def field(self, duty: ArrayLike) -> Floats:
        """Return the light field behind the LCD: (height, width), or (height, width, 3) for RGB."""
        field = self.fields(np.asarray(duty)[None])[0]
        return field[..., 0] if self.panel.colours == 1 else field

    def fields(self, duties: Floats) -> Floats:
        """Return the light fields of several sets of duties: (sets, height, width, colours)."""
        emitted = np.reshape(duties, (len(duties), *self._zones, -1)) * self._outputs
        emitted = np.broadcast_to(emitted, (*emitted.shape[:3], self.panel.colours))
        return np.moveaxis(self._cavity(np.moveaxis(emitted, 3, 1)), 1, 3)

    def gather(self, weights: Floats) -> Floats:
        """Return the gradient of `sum(weights * field)` with respect to each LED's duty.

        This is the transpose of `field`. `weights` is (colours, height, width), and the result is
        (rows, columns, colours).
        """
        return np.dstack([self._cavity.gather(plane) for plane in weights]) * self._outputs

    def target(self, codes: Ints, reach: float = 1) -> Floats:
        """Return the target luminance of input codes, mapped into the panel's gamut and peak.

        If the panel converts its video, the last axis must be red, green and blue. The video is
        then tone-mapped to `reach` times the panel's peak, and that luminance is returned as 1.
        """
        light, panel, video = self._linear(codes), self.panel, self._video
        peak = reach * panel.peak
        for band in bands(light) if panel.converts else ():
            light[band] = video.fitted(video.shown(light[band]), panel_gamut(panel), peak) / peak
        return light

    def shown(self, duty: ArrayLike, codes: Ints) -> Floats:
        """Return the light that a viewer sees, in the primaries of `target`: (height, width, 3)."""
        return self.through_lcd(self.masked(self.field(duty)), codes)

    def masked(self, picture: np.ndarray) -> np.ndarray:
        """Return a picture, with or without an axis of colours, that is 0 outside the outline."""
        if self.visible is None:
            return picture
        inside = self.visible if picture.ndim == 2 else self.visible[..., None]
        return np.multiply(picture, inside, out=np.empty_like(picture))

    def through_lcd(self, field: Floats, codes: Ints) -> Floats:
        """Return the light that leaves the LCD, from a light field that is already computed."""
        fields = np.atleast_3d(field).transpose(2, 0, 1)
        light = np.empty((codes.shape[2], *codes.shape[:2]), "f4")
        for band in bands(codes):
            np.multiply(self._transmission.planes(codes[band]), fields[:, band], out=light[:, band])
        return self.in_video_primaries(light.transpose(1, 2, 0))

    def transmission(self, codes: Ints) -> Floats:
        """Return the LCD's transmission for output codes, from the leakage up to 1."""
        return self._transmission(codes)

    def in_video_primaries(self, light: Floats) -> Floats:
        """Convert light from the primaries of RGB LEDs to those of the video."""
        return light if self._to_video is None else light @ self._to_video


class Cavity:
    """Convolves one colour's LED outputs with the PSF, on a grid of `height` by `width` points.

    The side walls of the cavity reflect some or all of the light, which is modelled by mirror
    images of the LEDs. The result is normalised to 1 everywhere when every LED that is present
    emits 1.

    Staggered LEDs lie on two regular grids, one to each side of the zones' centres. Each has its
    own kernel, and the two are stacked as if the second were further rows of the first.
    """

    def __init__(self, panel: Panel, height: int, width: int, complete: bool = False) -> None:
        """With `complete`, even the places of `backlight.absent` have an LED."""
        self._shape = (panel.backlight.rows, panel.backlight.columns)
        self._transposed = panel.backlight.lit_from_side
        if self._transposed:
            height, width = width, height
        rows, columns = self._shape[::-1] if self._transposed else self._shape
        spread = spread_of(panel)
        shifts = row_shifts(panel) if panel.backlight.stagger else (0.0,)
        reach = int(spread.reach + 0.5 + max(shifts))
        edges = panel.backlight.edges
        direct = not edges
        # An edge-lit panel is a single band, which receives light from every row of LEDs.
        down = self._down = _Axis(height, rows) if direct else _Axis(height, 1, max_phases=height)
        across = self._across = _Axis(width, columns)
        self._node = across.zone * len(across.phases) + across.phase
        kernels = [_kernel(spread, edges, down.phases, across.phases - it, reach) for it in shifts]
        window = kernels[0].shape[1:3]
        kernel = np.stack(kernels, 1).reshape(len(down.phases), -1, len(across.phases))
        self._taps = np.union1d(0, np.flatnonzero(kernel.any(axis=(0, 2))))
        """The places around a zone from which any light reaches it, and never none."""
        self._kernel = kernel.take(self._taps, axis=1)

        leds = np.arange(rows * columns).reshape(self._shape)
        margins = [(reach * direct,) * 2, (reach, reach)]
        mirrored = np.pad(leds.T if self._transposed else leds, margins, "symmetric")
        self._neighbours = sliding_window_view(mirrored, window)
        # A mirror image is dimmed once for each side wall between it and the panel.
        walls = [
            abs(np.arange(-m, n + m) // n)
            for n, (m, _) in zip((rows, columns), margins, strict=True)
        ]
        gains = panel.backlight.wall_reflectance ** np.add.outer(*walls)
        gains *= led_places(panel).present.ravel()[mirrored] | complete
        # A reflection in the left or the right wall turns a row's shift round.
        grid = (mirrored // columns + walls[1]) % len(shifts)
        gains = np.dstack([gains * (grid == n) for n in range(len(shifts))]).astype("f4")
        self._gains = sliding_window_view(gains, window, (0, 1))
        # A narrow PSF that reaches every pixel may still miss a point of another grid.
        self._full = np.maximum(self._sum(np.ones(self._shape)), np.finfo("f4").tiny)

    @property
    def full(self) -> Floats:
        """The normalising divisor: the light when every LED emits 1, in the PSF's own unit."""
        return self._full.T if self._transposed else self._full

    def __call__(self, emitted: Floats) -> Floats:
        """Return the light field. The last two axes of `emitted` are LED rows and columns."""
        light = self._sum(emitted)
        light /= self._full
        return light.swapaxes(-1, -2) if self._transposed else light

    def gather(self, weights: Floats) -> Floats:
        """Apply the transpose of `__call__`: sum a weight per point into a total per LED."""
        weights = (weights.T if self._transposed else weights) / self._full
        fraction, total = self._across.fraction, np.zeros(self._shape).ravel()
        starts = np.flatnonzero(np.diff(self._node, prepend=-1))
        for lines, leds, gains, kernel in self._bands():
            nodes = np.zeros((len(lines), len(leds) * kernel.shape[2]), "f4")
            if fraction.any():
                for step, share in enumerate((1 - fraction, fraction)):
                    shared = np.add.reduceat(weights[lines] * share, starts, axis=1)
                    nodes[:, self._node[starts] + step] += shared
            else:
                nodes[:, self._node] = weights[lines]
            sums = np.tensordot(nodes.reshape(len(lines), len(leds), -1), kernel, ((0, 2), (0, 2)))
            total += np.bincount(leds.ravel(), (sums * gains).ravel(), len(total))
        return total.reshape(self._shape)

    def _sum(self, emitted: Floats) -> Floats:
        flat = emitted.astype("f4").reshape(-1, np.prod(self._shape))
        size = len(self._down.zone), len(self._across.zone)
        light, fraction = np.empty((len(flat), *size), "f4"), self._across.fraction
        for lines, leds, gains, kernel in self._bands():
            windows = (flat.take(leds, axis=1) * gains).reshape(-1, leds.shape[1])
            nodes = (windows @ kernel).reshape(len(lines), len(flat), -1).swapaxes(0, 1)
            light[:, lines[0] : lines[-1] + 1] = _interpolated(nodes, self._node, fraction, axis=2)
        return light.reshape(*emitted.shape[:-2], *size)

    def _bands(self) -> Iterator[tuple[Ints, Ints, Floats, Floats]]:
        """Yield the terms of the convolution for each row of zones.

        The terms are the row's lines, the indices of the LEDs around each zone (zone, tap), those
        LEDs' gains after reflection (zone, tap), and the kernel (line, tap, horizontal phase).
        """
        down = self._down
        for row, lines in down.pixels.items():
            leds, gains = (
                it[row].reshape(it.shape[1], -1) for it in (self._neighbours, self._gains)
            )
            light = _interpolated(
                self._kernel, down.phase[lines], down.fraction[lines, None, None], axis=0
            )
            yield lines, leds.take(self._taps, 1, mode="wrap"), gains.take(self._taps, 1), light


class _Axis:
    """Locates each pixel of one axis by its zone and its phase, the position within the zone.

    The PSF is sampled at `phases`. These are the pixels' exact positions if there are at most
    `max_phases` distinct ones. Otherwise the phases are evenly spaced, and a pixel lies `fraction`
    of the distance from its phase to the next.
    """

    def __init__(self, pixels: int, zones: int, max_phases: int = _MAX_PHASES) -> None:
        self.zone, inside = np.divmod((2 * np.arange(pixels) + 1) * zones, 2 * pixels)
        self.pixels = {int(n): np.flatnonzero(self.zone == n) for n in np.unique(self.zone)}
        """The indices of the pixels in each zone."""
        distinct, self.phase = np.unique(inside, return_inverse=True)
        self.phases = distinct / (2 * pixels)
        self.fraction = np.zeros(pixels, "f4")
        if len(distinct) > max_phases:
            self.phases = np.linspace(0, 1, max_phases)
            self.phase, remainder = np.divmod(inside * (max_phases - 1), 2 * pixels)
            self.fraction = (remainder / (2 * pixels)).astype("f4")


def _kernel(spread: Spread, edges: tuple[int, ...], y: Floats, x: Floats, reach: int) -> Floats:
    """Sample the PSF of each nearby LED at a zone's phases: (y, LED row, LED column, x)."""
    leds = np.arange(-reach, reach + 1) + 0.5
    along = x - leds[:, None]
    distances = abs(y[:, None] - edges) if edges else y[:, None] - leds
    return np.stack([spread(line[:, None, None], along).astype("f4") for line in distances])


def _interpolated(samples: Floats, index: Ints, fraction: Floats, axis: int) -> Floats:
    """Interpolate linearly along `axis`, from the samples at `index` to the next ones."""
    if not fraction.any() and np.array_equal(index, np.arange(samples.shape[axis])):
        return samples
    low = samples.take(index, axis)
    return low + (samples.take(index + 1, axis) - low) * fraction if fraction.any() else low
