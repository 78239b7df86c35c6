"""A simulated display and a camera that photographs it, both independent of Zonelight's optics."""

from dataclasses import dataclass, field

import numpy as np
import tifffile
from PIL import ExifTags, Image
from scipy.signal import fftconvolve
from scipy.spatial.transform import Rotation

from zonelight import Model
from zonelight.sim.score.metrics import lightness

LONG_TAIL = ((0.6532, 0.652), (0.2792, 1.2835), (0.0731, 2.9639))
BATWING = ((2, 0.75), (-1.25, 0.4), (0.05, 2))
"""Point-spread functions (PSFs), as the weights of Gaussians and their sigmas in half-widths."""


@dataclass
class Display:
    """A direct-lit display with mirrors for side walls, and 480 x 270 pixels of 1 mm."""

    columns: int = 24
    rows: int = 9
    half_mm: float = 20
    shape: tuple = LONG_TAIL
    stretch: float = 1
    """The ratio of the PSF's width to its height."""
    unevenness: float = 0
    width, height = 480, 270

    def __post_init__(self):
        noise = np.random.default_rng(1).normal(size=(self.rows, self.columns))
        self.outputs = 1 + self.unevenness * noise

    @property
    def keys(self):
        return {
            **{
                "panel.width": self.width,
                "panel.height": self.height,
                "panel.width_mm": self.width,
            },
            **{"backlight.columns": self.columns, "backlight.rows": self.rows},
        }

    def light(self, emitted):
        total = 0
        for weight, sigma in self.shape:
            down = _folded(self.height, self.rows, sigma * self.half_mm)
            across = _folded(self.width, self.columns, sigma * self.half_mm * self.stretch)
            total += weight * down @ emitted @ across.T
        return total

    def scenes(self, zone=None):
        """The light of one zone, and that of all."""
        one = np.zeros_like(self.outputs)
        one[zone or (self.rows // 2, self.columns // 2)] = 1
        return self.light(one * self.outputs), self.light(self.outputs)

    def grey_error(self, panel):
        """The worst L* error of greys beside white, when the golden model dims for `panel`."""
        window, half = np.full((2, self.height, self.width, 3), 30, np.uint8)
        window[:, self.width // 2 :] = 100
        window[100:150, 200:260] = window[10:30, 5:40] = half[:, : self.width // 3] = 255
        errors = []
        for picture in (window, half):
            model = Model(panel)
            shown = [model.step(picture) for _ in range(20)][-1]
            light = self.light(shown.duty * self.outputs) / self.light(np.ones_like(self.outputs))
            codes = shown.pixels[..., 1]
            seen = light * (panel.leak + (1 - panel.leak) * (codes / 255) ** 2.2)
            error = lightness(seen) - lightness((picture[..., 1] / 255) ** 2.2)
            errors.append(abs(error[picture[..., 1] < 255]).max())
            assert shown.duty.mean() < 0.8
        return max(errors)


class EdgeLit(Display):
    """A display lit from the top and the bottom, by beams that widen and fade with depth."""

    @property
    def keys(self):
        return super().keys | {"backlight.layout": "top-bottom"}

    def light(self, emitted):
        depths = (np.arange(self.height) + 0.5) / self.height
        beams = np.stack(
            [
                (1 - 0.8 * d)
                / (1 + 2 * d)
                * _folded(self.width, self.columns, self.half_mm * (1 + 2 * d))
                for d in depths
            ]
        )
        return beams @ emitted[0] + beams[::-1] @ emitted[1]


def _folded(pixels, leds, sigma):
    """The light at each pixel from each LED and its images, along one axis."""
    x, own = np.arange(pixels)[:, None] + 0.5, (np.arange(leds) + 0.5) * pixels / leds
    images = (side * own + 2 * n * pixels for side in (-1, 1) for n in (-1, 0, 1))
    return sum(np.exp(-0.5 * ((x - image) / sigma) ** 2) for image in images)


@dataclass
class Camera:
    """A pinhole camera on a tripod, with distortion, vignetting, glare and sensor noise."""

    size: tuple = (420, 640)
    turn: tuple = (9, -14, 3)
    """Degrees of pitch, yaw and roll."""
    distance: float = 1.4
    """The distance from the panel, in panel widths. The focal length is the picture's width."""
    barrel: float = 0.03
    glare: float = 0.04
    room: float = 0
    """The room light that the screen reflects, relative to one LED. The bezel reflects a third."""
    electrons: float = 30_000
    random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    def view(self, light):
        """The image that the panel's `light` forms on the sensor."""
        (rows, columns), (height, width) = self.size, light.shape
        y, x = (np.indices((2 * rows, 2 * columns)) + 0.5) / 2
        y, x = (y - rows / 2) / columns, (x - columns / 2) / columns
        bend = 1 + self.barrel * (x**2 + y**2) / 0.36
        rays = np.stack([x * bend, y * bend, np.ones_like(x)], axis=-1)
        pose = Rotation.from_euler("xyz", self.turn, degrees=True).as_matrix()
        eye, turned = pose @ [0, 0, -self.distance * width], rays @ pose.T
        u, v = (eye[n] - eye[2] * turned[..., n] / turned[..., 2] for n in (0, 1))
        u, v = np.floor(u + width / 2).astype(int), np.floor(v + height / 2).astype(int)
        on_panel = (u >= 0) & (u < width) & (v >= 0) & (v < height)
        slant = turned[..., 2] / np.linalg.norm(turned, axis=-1)  # an LCD is darker from the side
        screen = light[v.clip(0, height - 1), u.clip(0, width - 1)] * slant**2 + self.room
        image = np.where(on_panel, screen, self.room / 3) / (1 + x**2 + y**2) ** 2
        image = image.reshape(rows, 2, columns, 2).mean(axis=(1, 3))
        veil = (1 + np.hypot(*np.ogrid[-rows : rows + 1, -columns : columns + 1]) / 6) ** -2.5
        return image + self.glare * fftconvolve(image, veil / veil.sum(), "same")

    def expose(self, image, gain):
        """Expose the sensor to `image`, with shot noise and read noise. The sensor clips at 1."""
        charge = (image * gain * self.electrons).clip(0, 2 * self.electrons)
        charge = self.random.poisson(charge) + self.random.normal(0, 3, image.shape)
        return (charge / self.electrons).clip(max=1)


def save_dng(path, light, seconds):
    """Save a 14-bit Bayer mosaic with a black level. Each 2 x 2 cell is one pixel of `light`."""
    mosaic = np.kron(light, [[0.5, 1], [1, 0.6]])
    tags = [
        (50706, "B", 4, (1, 4, 0, 0)),  # DNGVersion
        (50708, "s", 0, "Rendered"),  # UniqueCameraModel
        (33421, "H", 2, (2, 2)),  # CFARepeatPatternDim
        (33422, "B", 4, (0, 1, 1, 2)),  # CFAPattern
        (50714, "H", 1, 512),  # BlackLevel
        (50717, "H", 1, 16383),  # WhiteLevel
        (33434, "2I", 1, (round(seconds * 1e4), 10_000)),  # ExposureTime
    ]
    codes = np.rint(512 + mosaic * (16383 - 512)).astype(np.uint16)
    tifffile.imwrite(path, codes, photometric="cfa", extratags=tags, metadata=None)


def save_tiff(path, light, seconds):
    """Save as an industrial camera does: 12 linear bits in 16-bit words, with black at 64."""
    tifffile.imwrite(path, np.rint(64 + light * (4095 - 64)).astype(np.uint16))


def save_jpeg(path, light, seconds, punch=0.0):
    """Save as sRGB, stored on its side. `punch` adds contrast, as a camera's tone curve does."""
    light = light.clip(0)
    codes = np.where(light > 0.0031308, 1.055 * light ** (1 / 2.4) - 0.055, 12.92 * light)
    codes -= punch * np.sin(2 * np.pi * codes) / (2 * np.pi)
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    exif.get_ifd(ExifTags.IFD.Exif)[ExifTags.Base.ExposureTime] = seconds
    picture = Image.fromarray(np.rot90(np.rint(255 * codes).astype(np.uint8))).convert("RGB")
    picture.save(path, quality=92, exif=exif)


SAVE = {"dng": save_dng, "tif": save_tiff, "jpg": save_jpeg}


def photograph(folder, camera, scenes, kind, peaks, all_peak=0.7, dark=False, **options):
    """Write the photographs, and return the arguments of `fit-spread` that name them.

    The lit zone is exposed once for each of `peaks`, so that its peak has that value.
    """

    def take(name, image, gain):
        path = folder / f"{name}.{kind}"
        SAVE[kind](path, camera.expose(image, gain), gain / 10, **options)
        return str(path)

    one, all_on = map(camera.view, scenes)
    words = ["--one", *(take(f"one-{peak}", one, peak / one.max()) for peak in peaks)]
    words += ["--all", take("all", all_on, all_peak / all_on.max())]
    if dark:
        words += ["--dark", take("dark", camera.view(0 * scenes[0]), max(peaks) / one.max())]
    return words
