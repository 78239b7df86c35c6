"""Synthesises video shots from photographs, for fitting and evaluating the motion predictor.

A seed determines each shot's photograph, motion and grading. The shots on which constants are
fitted share neither photographs nor seeds with the held-out shots.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ...spec.errors import InputError
from ...spec.formats import Floats, Ints
from .material import shipped

PHOTOGRAPHS = {
    "fitted": ("motorcycle_left.png", "camera.png", "coins.png", "ihc.png", "motorcycle_right.png"),
    "held out": ("astronaut.png", "chelsea.png", "coffee.png", "rocket.jpg", "retina.jpg"),
}
"""The photographs of each set, all from scikit-image."""

FRAMES = 90
"""The length of each shot, in panel frames."""

CADENCES = (1.0, 2.5, 2.0, 2.5, 5.0)
"""Panel frames per picture: native video, 3:2 film, 30 on 60 Hz, and 24 on 120 Hz."""

_SPEEDS = (0.002, 0.007, 0.02, 0.05)
"""The speeds of motion, in panel widths per picture."""

_Size = tuple[int, int]


@dataclass(frozen=True)
class Shot:
    kind: str
    speed: float
    cadence: float
    pictures: list[Ints]
    """The shot's distinct pictures, in 8-bit RGB."""

    @property
    def order(self) -> list[int]:
        """The index of the picture that each panel frame shows."""
        return [int(frame / self.cadence) for frame in range(FRAMES)]

    @property
    def cuts(self) -> list[int]:
        """The frames that follow a scene cut, which no predictor can foresee."""
        takes = [picture // _pictures_per_cut(len(self.pictures)) for picture in self.order]
        return [n for n in range(1, FRAMES) if self.kind == "cuts" and takes[n] != takes[n - 1]]


def _pictures_per_cut(pictures: int) -> int:
    """Return the number of pictures from one cut to the next."""
    return pictures * 2 // 5


class _Camera:
    """Holds one shot's photographs and random generator, and renders camera views of them."""

    def __init__(self, photographs: list[Image.Image], size: _Size, seed: list[int]) -> None:
        self.size, self.rng = size, np.random.default_rng(seed)
        self.photographs = [photographs[n] for n in self.rng.permutation(len(photographs))]

    def heading(self) -> Floats:
        """Return a random unit vector, which is more often horizontal than vertical."""
        angle = self.rng.normal(0, 0.6) + np.pi * self.rng.integers(2)
        return np.array([np.cos(angle), np.sin(angle)])

    def travel(self, pictures: int, speed: float) -> Floats:
        """Return the distance travelled at each picture, at a speed that varies sinusoidally."""
        phase = self.rng.uniform(0, 2 * np.pi) + np.arange(pictures) * self.rng.uniform(0.05, 0.2)
        return np.cumsum(speed * (1 + 0.8 * np.sin(phase)))

    def view(self, photograph: int, place: Floats, zoom: float = 1) -> Image.Image:
        """Render a view `place` widths off centre. The photograph is tiled with mirror images."""
        source, (width, height) = self.photographs[photograph % len(self.photographs)], self.size
        tile = np.array(source.size) / 4
        scale = 0.8 * tile[0] / zoom / width
        middle = (tile / 2 + place * 0.8 * tile[0]) % (2 * tile) + tile
        left, top = middle - scale * np.array([width, height]) / 2
        matrix = (scale, 0, left, 0, scale, top)
        return source.transform(
            self.size, Image.Transform.AFFINE, matrix, Image.Resampling.BILINEAR
        )


def _pan(camera: _Camera, pictures: int, speed: float) -> Iterator[Image.Image]:
    heading = camera.heading()
    return (camera.view(0, heading * distance) for distance in camera.travel(pictures, speed))


def _whip(camera: _Camera, pictures: int, speed: float) -> Iterator[Image.Image]:
    """Render a whip pan, which starts slowly and accelerates."""
    heading, velocity = camera.heading(), 1.5 * speed * np.linspace(0.1, 1, pictures) ** 2
    return (camera.view(0, heading * distance) for distance in np.cumsum(velocity))


def _zoom(camera: _Camera, pictures: int, speed: float) -> Iterator[Image.Image]:
    place = camera.rng.uniform(-0.3, 0.3, 2)
    zooms = 1.8 ** np.sin(2 * camera.travel(pictures, speed))
    return (camera.view(0, place, zoom) for zoom in zooms)


def _shake(camera: _Camera, pictures: int, speed: float) -> Iterator[Image.Image]:
    place, velocity = np.zeros((2, 2))
    for _ in range(pictures):
        velocity = 0.7 * velocity + camera.rng.normal(0, speed / 2, 2)
        place = 0.95 * place + velocity
        yield camera.view(0, place)


def _objects(camera: _Camera, pictures: int, speed: float) -> Iterator[Image.Image]:
    """Render ovals cut from other photographs, which cross a dimmer, slower background."""
    rng, (width, height) = camera.rng, camera.size
    ovals = []
    for n in range(1, 4):
        size = tuple((width * rng.uniform(0.05, 0.2 * n, 2)).astype(int))
        mask = Image.radial_gradient("L").point(lambda radius: 8 * (180 - radius)).resize(size)
        oval = camera.view(n, rng.uniform(-0.3, 0.3, 2), 2).resize(size)
        distance = (
            camera.heading() * camera.travel(pictures, speed * rng.uniform(0.5, 1.5))[:, None]
        )
        ovals.append((oval, mask, rng.random(2) + distance))
    for picture, image in enumerate(_pan(camera, pictures, speed / 20)):
        image = image.point(lambda code: code * 3 // 4)
        for oval, mask, places in ovals:
            room = np.array([width, height]) + mask.size
            x, y = (places[picture] * width % room - mask.size).astype(int)
            image.paste(oval, (x, y), mask)
        yield image


def _scroll(camera: _Camera, pictures: int, speed: float) -> Iterator[Image.Image]:
    """Scroll a dark page of text and pictures. Fast scrolling jumps, as with a mouse wheel."""
    rng, (width, height) = camera.rng, camera.size
    every = 1 if speed < 0.01 else int(rng.integers(2, 5))
    tops = (np.arange(pictures) // every * every * speed * width / 2).astype(int)
    page = Image.new("RGB", (width, height + tops[-1]), (int(rng.choice([0, 30])),) * 3)
    draw, font = ImageDraw.Draw(page), ImageFont.load_default(height // 22)
    for y in range(0, page.height, height // 7):
        words = " ".join(rng.choice(["Local", "dimming", "of the", "backlight", "zone"], 3))
        draw.text((width * rng.uniform(0.1, 0.2), y), words, (230, 230, 230), font)
        if rng.random() < 0.2:
            page.paste(camera.view(y, np.zeros(2)).reduce(4), (width * 5 // 8, y))
    return (page.crop((0, top, width, top + height)) for top in tops)


def _cuts(camera: _Camera, pictures: int, speed: float) -> Iterator[Image.Image]:
    heading, length = camera.heading(), _pictures_per_cut(pictures)
    for picture, distance in enumerate(camera.travel(pictures, speed / 3)):
        yield camera.view(picture // length, heading * distance)


def _fade(camera: _Camera, pictures: int, speed: float) -> Iterator[Image.Image]:
    """Fade a slow pan to black and back repeatedly."""
    gains = np.clip(0.6 + 0.7 * np.cos(np.arange(pictures) * np.sqrt(speed)), 0, 1)
    for gain, image in zip(gains, _pan(camera, pictures, speed / 10), strict=True):
        yield image.point((np.arange(256) * gain).astype(int).tolist() * 3)


KINDS: dict[str, Callable[[_Camera, int, float], Iterator[Image.Image]]] = {
    "pan": _pan,
    "whip": _whip,
    "zoom": _zoom,
    "shake": _shake,
    "objects": _objects,
    "scroll": _scroll,
    "cuts": _cuts,
    "fade": _fade,
}


def shots(part: str, size: _Size, rounds: int = 1) -> Iterator[Shot]:
    """Yield each kind of shot at each speed, `rounds` times. `part` is a key of `PHOTOGRAPHS`."""
    photographs = [_mirrored(name) for name in PHOTOGRAPHS[part]]
    for number, (_, k, s) in enumerate(np.ndindex(rounds, len(KINDS), len(_SPEEDS))):
        kind, cadence = list(KINDS)[k], CADENCES[number % len(CADENCES)]
        camera = _Camera(photographs, size, [list(PHOTOGRAPHS).index(part), number])
        # Grades run from the photograph as it is to a night scene, which keeps its highlights.
        gamma, white = camera.rng.choice([1, 1, 1.5, 2.2]), camera.rng.choice([180, 220, 255])
        grade = (white * (np.arange(256) / 255) ** gamma).astype(np.float32)
        grain = camera.rng.uniform(0, 1.5)
        pictures = []
        for image in KINDS[kind](camera, int(FRAMES / cadence) + 1, _SPEEDS[s]):
            noise = grain * camera.rng.standard_normal((*size[::-1], 1), np.float32)
            codes = grade[np.asarray(image)] + noise * (kind != "scroll")
            pictures.append(np.rint(codes).clip(0, 255).astype(np.uint8))
        yield Shot(kind, _SPEEDS[s], cadence, pictures)


def _mirrored(name: str) -> Image.Image:
    """Tile a photograph four by four, with each copy the mirror image of its neighbours."""
    if not (path := shipped("skimage", f"data/{name}")):
        raise InputError(f"{name}: the shots need scikit-image, which the extra `bench` installs")
    with Image.open(path) as file:
        file.thumbnail((768, 768))
        pixels = np.asarray(file.convert("RGB"))
    height, width, _ = pixels.shape
    return Image.fromarray(
        np.pad(pixels, [(height, 2 * height), (width, 2 * width), (0, 0)], "symmetric")
    )
