"""Extracts the point-spread function (PSF) of an edge-lit zone, its beam, from its photograph."""

import numpy as np
from scipy import ndimage

from ..spec.formats import Floats
from ..spec.panel import Panel
from ..spec.places import row_shifts
from ..spec.psf.shapes import MAX_REACH, GridSpread
from .fitted_psf import LIGHT_DROPPED, FittedPsf, as_csv, require_centred, require_present
from .front_view import FrontView

_DEPTHS, _STEP = 65, 1 / 8
"""The output grid's number of rows, and the spacing of its columns in zone pitches."""

_BRIGHT = 0.05
"""A beam must have fallen to this fraction of its peak where the panel or its outline ends."""


def fit_edge(panel: Panel, front: FrontView, light: Floats) -> FittedPsf:
    """Resample the beam as a grid of depth by distance along the edge.

    `light` is the lit zone's share of all zones' light at each sample. Zonelight uses light only
    relative to the fully lit panel, so that share can serve as the PSF without any further fit.
    """
    backlight = panel.backlight
    # Turn the picture so that the lit edge is at the top, and the beam runs downwards.
    transposed = backlight.lit_from_side
    edges, zones = (backlight.columns, backlight.rows)[:: 1 if transposed else -1]
    light = (light.T if transposed else light) / ndimage.uniform_filter(light, 3).max()
    peaks = light.max(axis=1)
    from_far_side = bool(peaks[-len(peaks) // 4 :].mean() > peaks[: len(peaks) // 4].mean())
    beam = light[::-1] if from_far_side else light

    per_zone = beam.shape[1] / zones
    near = beam[: len(beam) // 4].mean(axis=0)
    centre = (ndimage.center_of_mass((near - 0.6 * near.max()).clip(0))[0] + 0.5) / per_zone
    edge = from_far_side * (edges - 1)
    unshifted = centre - row_shifts(panel)[edge]
    require_centred(panel, front, unshifted, zones)
    zone = (int(unshifted), edge) if transposed else (edge, int(unshifted))
    require_present(panel, front, *zone)
    if light[~(front.seen.T if transposed else front.seen)].max(initial=0) > _BRIGHT:
        front.refuse("panel.outline hides a bright part of the beam; light a zone in the middle")

    # Average the beam's left and right halves, wherever each lies on the panel.
    depth = np.linspace(0, 1, _DEPTHS)
    along = np.arange(0, min(max(centre, zones - centre), MAX_REACH), _STEP)
    smooth = ndimage.gaussian_filter1d(beam, len(beam) / _DEPTHS / 2, axis=0, mode="nearest")
    sides, count = np.zeros((_DEPTHS, len(along))), np.zeros(len(along))
    for x in (centre - along, centre + along):
        at = np.meshgrid(depth * len(beam) - 0.5, x * per_zone - 0.5, indexing="ij")
        on_panel = (x >= 0) & (x <= zones)
        sides += on_panel * ndimage.map_coordinates(smooth, at, order=1, mode="nearest")
        count += on_panel
    grid = sides / count
    light_beyond = np.cumsum(grid.sum(axis=0)[::-1])[::-1]
    # The light in a beam's flanks is all at the far edge, where it matters more. So the beam is cut
    # off at a tenth of the usual share.
    needed = np.minimum.accumulate(light_beyond) > LIGHT_DROPPED / 10 * light_beyond[0]
    width = max(int(needed.sum()), int(1 / _STEP))
    if grid[:, width - 1].max() > _BRIGHT:
        front.refuse("the beam is still bright at the panel's side; light a zone in the middle")
    # The far side of the panel must get some light, or a place between two LEDs may have none.
    grid = grid[:, :width].clip(1e-6 * (along[:width] <= 0.5))

    # Evaluate the grid at the photograph's samples, and turn everything back, for comparison.
    y, x = np.indices(beam.shape) + 0.5
    offset = x / per_zone - centre
    model = GridSpread(depth, along[:width], grid, edge_lit=True)(y / len(beam), offset)
    model = model[::-1] if from_far_side else model
    measured, model, distance = (it.T if transposed else it for it in (light, model, abs(offset)))
    return FittedPsf(
        as_csv(f"# One zone's beam, a row for each depth. Step (pitch): {_STEP:g}", grid),
        {"spread_unit": "pitch", "spread_step": _STEP, "leds_per_zone": (1, 1)},
        zone,
        measured,
        model,
        distance,
        "pitch",
        front.seen,
    )
