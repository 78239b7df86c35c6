"""Moving pictures made from photographs, for fitting and judging the predictor.

A shot is drawn from a seed: its photograph, its speed, its grade and its cadence. The shots that
constants are fitted on share neither photographs nor seeds with those that are held out.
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
"""Among those that scikit-image ships."""

FRAMES = 90
"""Of the panel, in each shot."""

CADENCES = (1.0, 2.5, 2.0, 2.5, 5.0)
"""Frames of the panel to a picture: video at its own rate, 3:2 film, 30 on 60, and 24 on 120."""

_SPEEDS = (0.002, 0.007, 0.02, 0.05)
"""In widths of the panel to a picture."""

_Size = tuple[int, int]


@dataclass(frozen=True)
class Shot:
    kind: str
    speed: float
    cadence: float
    pictures: list[Ints]
    """8-bit RGB."""

    @property
    def order(self) -> list[int]:
        """The picture of each frame of the panel."""
        return [int(frame / self.cadence) for frame in range(FRAMES)]

    @property
    def cuts(self) -> list[int]:
        """The frames that first show another photograph, which nothing can foresee."""
        takes = [picture // _take(len(self.pictures)) for picture in self.order]
        return [n for n in range(1, FRAMES) if self.kind == "cuts" and takes[n] != takes[n - 1]]


def _take(pictures: int) -> int:
    """Pictures from one cut to the next."""
    return pictures * 2 // 5


class _Studio:
    """The photographs and the random numbers of one shot."""

    def __init__(self, photographs: list[Image.Image], size: _Size, seed: list[int]) -> None:
        self.size, self.rng = size, np.random.default_rng(seed)
        self.photographs = [photographs[n] for n in self.rng.permutation(len(photographs))]

    def heading(self) -> Floats:
        """A direction, more often across than down."""
        angle = self.rng.normal(0, 0.6) + np.pi * self.rng.integers(2)
        return np.array([np.cos(angle), np.sin(angle)])

    def travel(self, pictures: int, speed: float) -> Floats:
        """The distance covered by each picture, at a pace that swells and ebbs."""
        phase = self.rng.uniform(0, 2 * np.pi) + np.arange(pictures) * self.rng.uniform(0.05, 0.2)
        return np.cumsum(speed * (1 + 0.8 * np.sin(phase)))

    def view(self, photograph: int, place: Floats, zoom: float = 1) -> Image.Image:
        """A camera's view, `place` widths off the middle. The photograph repeats in mirrors."""
        source, (width, height) = self.photographs[photograph % len(self.photographs)], self.size
        tile = np.array(source.size) / 4
        scale = 0.8 * tile[0] / zoom / width
        middle = (tile / 2 + place * 0.8 * tile[0]) % (2 * tile) + tile
        left, top = middle - scale * np.array([width, height]) / 2
        matrix = (scale, 0, left, 0, scale, top)
        return source.transform(
            self.size, Image.Transform.AFFINE, matrix, Image.Resampling.BILINEAR
        )


def _pan(studio: _Studio, pictures: int, speed: float) -> Iterator[Image.Image]:
    heading = studio.heading()
    return (studio.view(0, heading * way) for way in studio.travel(pictures, speed))


def _whip(studio: _Studio, pictures: int, speed: float) -> Iterator[Image.Image]:
    """A camera that creeps, and then gathers speed."""
    heading, pace = studio.heading(), 1.5 * speed * np.linspace(0.1, 1, pictures) ** 2
    return (studio.view(0, heading * way) for way in np.cumsum(pace))


def _zoom(studio: _Studio, pictures: int, speed: float) -> Iterator[Image.Image]:
    place = studio.rng.uniform(-0.3, 0.3, 2)
    zooms = 1.8 ** np.sin(2 * studio.travel(pictures, speed))
    return (studio.view(0, place, zoom) for zoom in zooms)


def _shake(studio: _Studio, pictures: int, speed: float) -> Iterator[Image.Image]:
    place, pace = np.zeros((2, 2))
    for _ in range(pictures):
        pace = 0.7 * pace + studio.rng.normal(0, speed / 2, 2)
        place = 0.95 * place + pace
        yield studio.view(0, place)


def _objects(studio: _Studio, pictures: int, speed: float) -> Iterator[Image.Image]:
    """Ovals cut from other photographs enter, and cross a dimmer, slower background."""
    rng, (width, height) = studio.rng, studio.size
    things = []
    for n in range(1, 4):
        size = tuple((width * rng.uniform(0.05, 0.2 * n, 2)).astype(int))
        mask = Image.radial_gradient("L").point(lambda radius: 8 * (180 - radius)).resize(size)
        thing = studio.view(n, rng.uniform(-0.3, 0.3, 2), 2).resize(size)
        way = studio.heading() * studio.travel(pictures, speed * rng.uniform(0.5, 1.5))[:, None]
        things.append((thing, mask, rng.random(2) + way))
    for picture, image in enumerate(_pan(studio, pictures, speed / 20)):
        image = image.point(lambda code: code * 3 // 4)
        for thing, mask, places in things:
            room = np.array([width, height]) + mask.size
            x, y = (places[picture] * width % room - mask.size).astype(int)
            image.paste(thing, (x, y), mask)
        yield image


def _scroll(studio: _Studio, pictures: int, speed: float) -> Iterator[Image.Image]:
    """A dark page of text and pictures. Fast scrolling comes in jumps, as from a mouse wheel."""
    rng, (width, height) = studio.rng, studio.size
    every = 1 if speed < 0.01 else int(rng.integers(2, 5))
    tops = (np.arange(pictures) // every * every * speed * width / 2).astype(int)
    page = Image.new("RGB", (width, height + tops[-1]), (int(rng.choice([0, 30])),) * 3)
    draw, font = ImageDraw.Draw(page), ImageFont.load_default(height // 22)
    for y in range(0, page.height, height // 7):
        words = " ".join(rng.choice(["Local", "dimming", "of the", "backlight", "zone"], 3))
        draw.text((width * rng.uniform(0.1, 0.2), y), words, (230, 230, 230), font)
        if rng.random() < 0.2:
            page.paste(studio.view(y, np.zeros(2)).reduce(4), (width * 5 // 8, y))
    return (page.crop((0, top, width, top + height)) for top in tops)


def _cuts(studio: _Studio, pictures: int, speed: float) -> Iterator[Image.Image]:
    heading, length = studio.heading(), _take(pictures)
    for picture, way in enumerate(studio.travel(pictures, speed / 3)):
        yield studio.view(picture // length, heading * way)


def _fade(studio: _Studio, pictures: int, speed: float) -> Iterator[Image.Image]:
    """To black and back, again and again."""
    gains = np.clip(0.6 + 0.7 * np.cos(np.arange(pictures) * np.sqrt(speed)), 0, 1)
    for gain, image in zip(gains, _pan(studio, pictures, speed / 10), strict=True):
        yield image.point((np.arange(256) * gain).astype(int).tolist() * 3)


KINDS: dict[str, Callable[[_Studio, int, float], Iterator[Image.Image]]] = {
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
    """Each kind at each speed, `rounds` times over. `part` is a key of PHOTOGRAPHS."""
    photographs = [_mirrored(name) for name in PHOTOGRAPHS[part]]
    for number, (_, k, s) in enumerate(np.ndindex(rounds, len(KINDS), len(_SPEEDS))):
        kind, cadence = list(KINDS)[k], CADENCES[number % len(CADENCES)]
        studio = _Studio(photographs, size, [list(PHOTOGRAPHS).index(part), number])
        # Grades run from the photograph as it is to a night scene, which keeps its highlights.
        gamma, white = studio.rng.choice([1, 1, 1.5, 2.2]), studio.rng.choice([180, 220, 255])
        grade = (white * (np.arange(256) / 255) ** gamma).astype(np.float32)
        grain = studio.rng.uniform(0, 1.5)
        pictures = []
        for image in KINDS[kind](studio, int(FRAMES / cadence) + 1, _SPEEDS[s]):
            noise = grain * studio.rng.standard_normal((*size[::-1], 1), np.float32)
            codes = grade[np.asarray(image)] + noise * (kind != "scroll")
            pictures.append(np.rint(codes).clip(0, 255).astype(np.uint8))
        yield Shot(kind, _SPEEDS[s], cadence, pictures)


def _mirrored(name: str) -> Image.Image:
    """Four by four copies of a photograph, each the mirror image of its neighbours."""
    if not (path := shipped("skimage", f"data/{name}")):
        raise InputError(f"{name}: the shots need scikit-image, which the extra `bench` installs")
    with Image.open(path) as file:
        file.thumbnail((768, 768))
        pixels = np.asarray(file.convert("RGB"))
    height, width, _ = pixels.shape
    return Image.fromarray(
        np.pad(pixels, [(height, 2 * height), (width, 2 * width), (0, 0)], "symmetric")
    )
