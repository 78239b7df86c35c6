"""Fits the point-spread function (PSF) of a direct-lit zone to its photograph.

The fit first looks for a round PSF, allowing for the reflections in the side walls. If that matches
the photograph, the result is a table of luminance against distance. Otherwise it is a grid.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import ndimage
from scipy.optimize import minimize_scalar, nnls

from ..spec.formats import Flags, Floats
from ..spec.panel import Panel
from ..spec.places import row_shifts
from ..spec.psf.shapes import MAX_REACH, Cluster, RadialSpread
from .fitted_psf import (
    LIGHT_DROPPED,
    FittedPsf,
    as_csv,
    require_centred,
    require_present,
    sample_positions,
)
from .front_view import FrontView, lit_centre

_ROUND_TOLERANCE = 0.03
"""The largest error of a round fit, as a fraction of the peak, before a grid is written instead."""

_GRID_STEPS = 8
"""The samples of such a grid along a zone's shorter side."""


@dataclass(frozen=True)
class _LitZone:
    """The photographed light of one zone. Positions are (down, across), in zone pitches."""

    panel: Panel
    light: Floats
    seen: Flags
    centre: Floats
    pitch: tuple[float, float]
    """A zone's height and width: in mm if known, else relative to a square of the same area."""

    @property
    def zones(self) -> Floats:
        return np.array([self.panel.backlight.rows, self.panel.backlight.columns])

    @property
    def offsets(self) -> tuple[Floats, ...]:
        """The offsets (down, across) of every sample from the zone's centre."""
        y, x = sample_positions(self.panel, self.light)
        return np.meshgrid(y - self.centre[0], x - self.centre[1], indexing="ij")

    def distances(self, source: Floats) -> Floats:
        """The distance of every sample from the position `source`, in the unit of `pitch`."""
        y, x = sample_positions(self.panel, self.light)
        return np.hypot((y[:, None] - source[0]) * self.pitch[0], (x - source[1]) * self.pitch[1])


def fit_direct(panel: Panel, front: FrontView, light: Floats) -> FittedPsf:
    """Fit a PSF to `light`, which is `front.one_zone` with the vignetting divided out."""
    backlight = panel.backlight
    height, width = panel.size_mm or (panel.lcd.height, panel.lcd.width)
    pitch = np.array([height / backlight.rows, width / backlight.columns])
    pitch /= 1 if panel.size_mm else np.sqrt(pitch.prod())
    peak = ndimage.uniform_filter(light, 3).max()
    centre, zone = _centre(panel, front, light)
    lit = _LitZone(panel, light / peak, front.seen, centre, tuple(pitch))
    noise = front.noise / front.one_zone.max()
    led, model, _ = _fit_round(lit, noise)

    unit = "mm" if panel.size_mm else "pitch"
    keys: dict[str, object] = {"spread_unit": unit}
    is_round = abs(_residual(lit, model, *lit.offsets)).max() <= _ROUND_TOLERANCE
    # Without the panel's size, a radial table would be stretched with oblong zones when it is read
    # back, so such zones need a grid even for a round PSF.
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
        model = model + _residual(lit, model, *lit.offsets)
    return FittedPsf(text, keys, zone, lit.light, model, lit.distances(centre), unit, front.seen)


def _fit_oval(lit: _LitZone, noise: float) -> tuple[RadialSpread, Floats]:
    """Fit an oval PSF, by searching for the vertical stretch at which a round one fits best."""

    def stretched(stops: float) -> tuple[RadialSpread, Floats, float]:
        return _fit_round(replace(lit, pitch=(lit.pitch[0] * 2**stops, lit.pitch[1])), noise)

    best = minimize_scalar(
        lambda stops: stretched(stops)[2], bounds=(-1.5, 1.5), options={"xatol": 0.03}
    )
    return stretched(best.x)[:2]


def _grid(lit: _LitZone, led: RadialSpread, model: Floats, steps: Floats) -> Floats:
    """Sample the zone's light on a grid: the fit `led`, plus the residual that the fit misses.

    `steps` are the grid's spacings, in zone pitches.
    """
    zone = Cluster(led, *lit.panel.backlight.leds_per_zone)
    ends = (led.distance[-1] / np.array(led.pitch) + 0.5).clip(max=MAX_REACH) // steps
    y, x = (np.arange(-end, end + 1) * step for end, step in zip(ends, steps, strict=True))
    dy, dx = np.meshgrid(y, x, indexing="ij")
    grid = (zone(dy, dx) + _residual(lit, model, dy, dx)).clip(0)
    return grid / grid.max()


def _centre(panel: Panel, front: FrontView, light: Floats) -> tuple[Floats, tuple[int, int]]:
    """Return the lit zone's position, and its row and column."""
    zones = np.array([panel.backlight.rows, panel.backlight.columns])
    centre = lit_centre(panel, light)
    shift = np.array([0, row_shifts(panel)[int(centre[0]) % 2]])
    centre -= shift
    # With one or two zones along an axis, both side walls are near and do shift the centroid. The
    # zone's nominal centre is used instead.
    centre = np.where(zones > 2, centre, np.floor(centre).clip(0, zones - 1) + 0.5)
    y, x = sample_positions(panel, light)
    if not front.seen[np.hypot(y[:, None] - centre[0], x - centre[1] - shift[1]) < 1].all():
        front.refuse("the lit zone is at the edge of panel.outline; light one in the middle")
    for place, count in zip(centre, zones, strict=True):
        require_centred(panel, front, place, count)
    row, column = centre.astype(int).tolist()
    require_present(panel, front, row, column)
    return centre + shift, (row, column)


def _fit_round(lit: _LitZone, noise: float) -> tuple[RadialSpread, Floats, float]:
    """Fit a round PSF. Return one LED's PSF, the zone's light that it predicts, and the error.

    The PSF is piecewise linear between knots. It may rise to a peak, and can only fall after that.
    Each sample is weighted by its relative error, as far as the noise allows, because dark grey is
    lit by the PSF's tail alone.
    """
    knots = _knots(lit)
    design, samples = np.zeros((lit.light.size, len(knots) + 1)), np.arange(lit.light.size)
    for source, share in _sources(lit, knots[-1]):
        position = np.interp(lit.distances(source).ravel(), knots, np.arange(len(knots)))
        index = position.astype(int)
        design[samples, index] += share * (1 + index - position)
        design[samples, index + 1] += share * (position - index)
    design = design[:, : len(knots) - 1]  # the light at the last knot is fixed at 0

    uncertainty = np.hypot(0.01 * ndimage.uniform_filter(lit.light, 5).ravel(), max(noise, 1e-6))
    weighted = np.column_stack([design, lit.light.ravel()]) / uncertainty[:, None]
    weighted *= lit.seen.reshape(-1, 1)
    triangle = np.asarray(np.linalg.qr(weighted, "r"))  # the same problem, in far fewer rows
    knot, step = np.indices((len(knots) - 1,) * 2)

    def peaking_at(top: int) -> tuple[float, Floats]:
        # Each unknown is the drop in light over one step away from the peak. Keeping the drops
        # non-negative then forces the shape.
        cumulative = np.where(step < top, -1.0 * (knot <= step), knot <= step)
        drops, error = nnls(
            triangle[:, :-1] @ cumulative, triangle[:, -1], maxiter=100 * len(knots)
        )
        return error * (1 + 0.002 * top), (cumulative @ drops).clip(0)

    error, values = min(map(peaking_at, range(min(10, len(knots) - 1))), key=lambda fit: fit[0])
    # Cut the tail off where the rings beyond it hold a negligible share of the light.
    rings = values * np.gradient(knots**2)[:-1]
    values[np.cumsum(rings[::-1])[::-1] < LIGHT_DROPPED * rings.sum()] = 0
    luminance = np.append(np.trim_zeros(values, "b"), 0)
    spread = RadialSpread(knots[: len(luminance)], luminance, lit.pitch)
    return spread, (design @ values).reshape(lit.light.shape), error


def _knots(lit: _LitZone) -> Floats:
    """Choose the knots' distances: evenly spaced in the core, and ever wider apart in the tail.

    They reach a little beyond the farthest point that is seen, within the limit `MAX_REACH`.
    """
    sample = lit.zones * lit.pitch / lit.light.shape
    half_width = np.sqrt(np.sum(lit.light[lit.seen] > 0.5) * sample.prod() / np.pi)
    reach = min(1.25 * lit.distances(lit.centre)[lit.seen].max(), (MAX_REACH - 1) * min(lit.pitch))
    knots = [0.0]
    while knots[-1] < reach:
        knots.append(knots[-1] + max(half_width / 8, sample.max(), knots[-1] / 10))
    return np.array([*knots[:-2], reach])


def _sources(lit: _LitZone, reach: float) -> list[tuple[Floats, float]]:
    """List the zone's LEDs and their mirror images in the side walls, each with its weight."""
    backlight, axes = lit.panel.backlight, []
    reflectance = backlight.wall_reflectance
    for centre, size, leds, pitch in zip(
        lit.centre, lit.zones, backlight.leds_per_zone, lit.pitch, strict=True
    ):
        positions, reflections = (
            centre + (np.arange(leds) + 0.5) / leds - 0.5,
            int(reach / pitch / size) + 1,
        )
        axes.append(
            [
                (n * size + (size - position if n % 2 else position), reflectance ** abs(n) / leds)
                for n, position in product(range(-reflections, reflections + 1), positions)
            ]
        )
    return [(np.array([y, x]), a * b) for (y, a), (x, b) in product(*axes)]


def _residual(lit: _LitZone, model: Floats, dy: Floats, dx: Floats) -> Floats:
    """The light that the fit misses at the offsets `dy` and `dx` from the zone's centre.

    The residual is smoothed, more so in the noisy tail, and averaged over the four mirrored offsets
    that are seen on the panel.
    """
    scale = lit.light.shape / lit.zones
    difference = (lit.light - model) * lit.seen
    core, tail = (ndimage.gaussian_filter(difference, sigma) for sigma in (0.5, scale / 4))
    missed = np.where(model > 0.01, core, tail * (model > 0))
    total, count = np.zeros(dy.shape), np.zeros(dy.shape)
    for down, across in product((-1, 1), repeat=2):
        y, x = lit.centre[0] + down * dy, lit.centre[1] + across * dx
        on_panel = (y >= 0) & (y <= lit.zones[0]) & (x >= 0) & (x <= lit.zones[1])
        at = [y * scale[0] - 0.5, x * scale[1] - 0.5]
        on_panel &= ndimage.map_coordinates(lit.seen, at, order=0, mode="nearest")
        total += on_panel * ndimage.map_coordinates(missed, at, order=1, mode="nearest")
        count += on_panel
    return total / count.clip(1)
