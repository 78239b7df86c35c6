"""Colour gamuts, which a panel file gives by name or as measured chromaticities."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..formats import Floats
from .schema import ListOf, Real

Chromaticity = tuple[float, float]

D65 = (0.3127, 0.3290)


@dataclass(frozen=True)
class Gamut:
    """The CIE 1931 x and y chromaticities of the three primaries and the white point."""

    red: Chromaticity
    green: Chromaticity
    blue: Chromaticity
    white: Chromaticity = D65
    name: str = field(default="measured", compare=False)

    def __str__(self) -> str:
        return self.name

    @property
    def to_xyz(self) -> Floats:
        """The matrix from linear RGB to CIE XYZ, scaled so that white has a luminance Y of 1."""
        points = (self.red, self.green, self.blue, self.white)
        xyz = np.array([(x, y, 1 - x - y) for x, y in points]).T
        return xyz[:, :3] * np.linalg.solve(xyz[:, :3], xyz[:, 3] / xyz[1, 3])

    def matrix_to(self, other: "Gamut") -> Floats:
        """The matrix that expresses a linear RGB colour of this gamut in the `other` gamut."""
        return np.eye(3) if other == self else np.linalg.solve(other.to_xyz, self.to_xyz)


BT709 = Gamut((0.640, 0.330), (0.300, 0.600), (0.150, 0.060), name="bt709")
P3 = Gamut((0.680, 0.320), (0.265, 0.690), (0.150, 0.060), name="p3")
BT2020 = Gamut((0.708, 0.292), (0.170, 0.797), (0.131, 0.046), name="bt2020")
GAMUTS = {gamut.name: gamut for gamut in (BT709, P3, BT2020)}

_POINTS = ListOf(ListOf(Real(0.001, 0.9), 2, 2), 3, 4)


class GamutChoice:
    """The kind of a key that holds a gamut: a standard's name, or a list of chromaticities."""

    allowed = (
        f"one of {', '.join(GAMUTS)}, or [x, y] of red, green and blue, in that order, and then "
        "of a white among them unless it is D65"
    )

    def parse(self, value: object, folder: Path) -> Gamut:
        if isinstance(value, str) and (name := value.strip().lower().replace(".", "")) in GAMUTS:
            return GAMUTS[name]
        gamut = Gamut(*_POINTS.parse(value, folder))
        (red, _), (_, green), (_, blue) = corners = gamut.red, gamut.green, gamut.blue
        xs, ys = zip(*corners, strict=True)
        in_order = red == max(xs) and green == max(ys) and blue == min(ys)
        area = np.linalg.det(np.c_[corners, np.ones(3)]) / 2
        # A primary has a luminance of 0 or less if the white point is not inside the triangle.
        if not in_order or area < 0.01 or gamut.to_xyz[1].min() <= 0:
            raise ValueError
        return gamut
