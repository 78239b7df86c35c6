"""Fitting the spread of a direct-lit zone."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import ndimage
from scipy.optimize import minimize_scalar, nnls

from ..spec.formats import Floats
from ..spec.panel import Panel
from ..spec.psf.shapes import MAX_REACH, Cluster, RadialSpread
from .fitted import LEFT_OUT, Fitted, as_csv, places, require_centred
from .front import Front

_ROUND = 0.03
"""Of the peak. Light that departs from a round spread by more than this is written as a grid."""

_GRID_STEPS = 8
"""To a zone's shorter side."""


@dataclass(frozen=True)
class _Lit:
    """The lit zone. Places are (down, across) in zone pitches."""

    panel: Panel
    light: Floats
    centre: Floats
    pitch: tuple[float, float]
    """A zone's height and width: in mm, or else in the side of a square of its area."""

    @property
    def zones(self) -> Floats:
        return np.array([self.panel.backlight.rows, self.panel.backlight.columns])

    @property
    def offsets(self) -> tuple[Floats, ...]:
        """Of every sample from the zone's centre."""
        y, x = places(self.panel, self.light)
        return np.meshgrid(y - self.centre[0], x - self.centre[1], indexing="ij")

    def distances(self, source: Floats) -> Floats:
        y, x = places(self.panel, self.light)
        return np.hypot((y[:, None] - source[0]) * self.pitch[0], (x - source[1]) * self.pitch[1])


def fit_direct(panel: Panel, front: Front, light: Floats) -> Fitted:
    """`light` is that of `front.one`, without the vignetting."""
    backlight = panel.backlight
    height, width = panel.size_mm or (panel.lcd.height, panel.lcd.width)
    pitch = np.array([height / backlight.rows, width / backlight.columns])
    pitch /= 1 if panel.size_mm else np.sqrt(pitch.prod())
    peak = ndimage.uniform_filter(light, 3).max()
    lit = _Lit(panel, light / peak, _centre(panel, front, light / peak), tuple(pitch))
    noise = front.noise / front.one.max()
    led, model, _ = _fit_round(lit, noise)

    unit = "mm" if panel.size_mm else "pitch"
    keys: dict[str, object] = {"spread_unit": unit}
    is_round = abs(_departure(lit, model, *lit.offsets)).max() <= _ROUND
    if is_round and (panel.size_mm or np.ptp(pitch) < 0.005):
        rows = np.column_stack([led.distance, led.luminance / led.peak])
        text = as_csv(f"distance ({unit}),luminance", rows)
    else:
        if not is_round:
            led, model = _fit_oval(lit, noise)
        units = pitch if panel.size_mm else np.ones(2)
        step = round(float(units.min()) / _GRID_STEPS, 4)
        grid = _grid(lit, led, model, step / units)
        text = as_csv(f"# One zone's light. Step ({unit}): {step:g}", grid)
        keys |= {"spread_step": step, "leds_per_zone": (1, 1)}
        model = model + _departure(lit, model, *lit.offsets)
    row, column = lit.centre.astype(int).tolist()
    return Fitted(text, keys, (row, column), lit.light, model, lit.distances(lit.centre), unit)


def _fit_oval(lit: _Lit, noise: float) -> tuple[RadialSpread, Floats]:
    """The round spread that fits best when it is stretched along one axis."""

    def stretched(stops: float) -> tuple[RadialSpread, Floats, float]:
        return _fit_round(replace(lit, pitch=(lit.pitch[0] * 2**stops, lit.pitch[1])), noise)

    best = minimize_scalar(
        lambda stops: stretched(stops)[2], bounds=(-1.5, 1.5), options={"xatol": 0.03}
    )
    return stretched(best.x)[:2]


def _grid(lit: _Lit, led: RadialSpread, model: Floats, steps: Floats) -> Floats:
    """The zone's light, with what `led` misses of it. `steps` are in zone pitches."""
    zone = Cluster(led, *lit.panel.backlight.leds_per_zone)
    ends = (led.distance[-1] / np.array(led.pitch) + 0.5).clip(max=MAX_REACH) // steps
    y, x = (np.arange(-end, end + 1) * step for end, step in zip(ends, steps, strict=True))
    dy, dx = np.meshgrid(y, x, indexing="ij")
    grid = (zone(dy, dx) + _departure(lit, model, dy, dx)).clip(0)
    return grid / grid.max()


def _centre(panel: Panel, front: Front, light: Floats) -> Floats:
    """The centroid of the zone's brightest part, which the walls hardly move."""
    zones = np.array([panel.backlight.rows, panel.backlight.columns])
    top = (ndimage.uniform_filter(light, 3) - 0.6).clip(0)
    centre = (np.array(ndimage.center_of_mass(top)) + 0.5) / light.shape * zones
    # Between two walls that are both near, there is only the zone's own place to go by.
    centre = np.where(zones > 2, centre, np.floor(centre) + 0.5)
    for place, count in zip(centre, zones, strict=True):
        require_centred(front, place, count)
    return centre


def _fit_round(lit: _Lit, noise: float) -> tuple[RadialSpread, Floats, float]:
    """One LED's light as straight lines between knots, what the zone then gives, and the error.

    It may rise to a peak, and only falls from there. Each sample counts by its relative error, as
    far as the noise allows, since dark grey is lit by the tails alone.
    """
    knots = _knots(lit)
    design, samples = np.zeros((lit.light.size, len(knots) + 1)), np.arange(lit.light.size)
    for source, share in _sources(lit, knots[-1]):
        position = np.interp(lit.distances(source).ravel(), knots, np.arange(len(knots)))
        index = position.astype(int)
        design[samples, index] += share * (1 + index - position)
        design[samples, index + 1] += share * (position - index)
    design = design[:, : len(knots) - 1]  # the last knot is dark

    doubt = np.hypot(0.01 * ndimage.uniform_filter(lit.light, 5).ravel(), max(noise, 1e-6))
    weighted = np.column_stack([design, lit.light.ravel()]) / doubt[:, None]
    square = np.asarray(np.linalg.qr(weighted, "r"))  # the same least squares, in few rows
    knot, step = np.indices((len(knots) - 1,) * 2)

    def peaking_at(top: int) -> tuple[float, Floats]:
        # Each unknown is what the light loses in one step away from the peak.
        losses = np.where(step < top, -1.0 * (knot <= step), knot <= step)
        amounts, error = nnls(square[:, :-1] @ losses, square[:, -1], maxiter=100 * len(knots))
        return error * (1 + 0.002 * top), (losses @ amounts).clip(0)

    error, values = min(map(peaking_at, range(min(10, len(knots) - 1))), key=lambda fit: fit[0])
    rings = values * np.gradient(knots**2)[:-1]
    values[np.cumsum(rings[::-1])[::-1] < LEFT_OUT * rings.sum()] = 0
    luminance = np.append(np.trim_zeros(values, "b"), 0)
    spread = RadialSpread(knots[: len(luminance)], luminance, lit.pitch)
    return spread, (design @ values).reshape(lit.light.shape), error


def _knots(lit: _Lit) -> Floats:
    """Evenly through the core, and ever wider apart out to the panel's far corner and beyond."""
    sample = lit.zones * lit.pitch / lit.light.shape
    half = np.sqrt(np.sum(lit.light > 0.5) * sample.prod() / np.pi)
    reach = min(1.25 * lit.distances(lit.centre).max(), (MAX_REACH - 1) * min(lit.pitch))
    knots = [0.0]
    while knots[-1] < reach:
        knots.append(knots[-1] + max(half / 8, sample.max(), knots[-1] / 10))
    return np.array([*knots[:-2], reach])


def _sources(lit: _Lit, reach: float) -> list[tuple[Floats, float]]:
    """The zone's LEDs and their images in the walls, each with its share of the light."""
    backlight, axes = lit.panel.backlight, []
    kept = backlight.wall_reflectance
    for centre, size, leds, pitch in zip(
        lit.centre, lit.zones, backlight.leds_per_zone, lit.pitch, strict=True
    ):
        own, most = centre + (np.arange(leds) + 0.5) / leds - 0.5, int(reach / pitch / size) + 1
        axes.append(
            [
                (n * size + (size - place if n % 2 else place), kept ** abs(n) / leds)
                for n, place in product(range(-most, most + 1), own)
            ]
        )
    return [(np.array([y, x]), a * b) for (y, a), (x, b) in product(*axes)]


def _departure(lit: _Lit, model: Floats, dy: Floats, dx: Floats) -> Floats:
    """What the round fit misses at offsets from the zone's centre, as the mean of four sides."""
    scale = lit.light.shape / lit.zones
    core, tail = (ndimage.gaussian_filter(lit.light - model, sigma) for sigma in (0.5, scale / 4))
    missed = np.where(model > 0.01, core, tail * (model > 0))
    total, count = np.zeros(dy.shape), np.zeros(dy.shape)
    for down, across in product((-1, 1), repeat=2):
        y, x = lit.centre[0] + down * dy, lit.centre[1] + across * dx
        on_panel = (y >= 0) & (y <= lit.zones[0]) & (x >= 0) & (x <= lit.zones[1])
        at = [y * scale[0] - 0.5, x * scale[1] - 0.5]
        total += on_panel * ndimage.map_coordinates(missed, at, order=1, mode="nearest")
        count += on_panel
    return total / count.clip(1)
