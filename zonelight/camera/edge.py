"""Taking the beam of an edge-lit zone from its photograph."""

import numpy as np
from scipy import ndimage

from ..spec.formats import Floats
from ..spec.panel import Panel
from ..spec.psf.shapes import MAX_REACH, GridSpread
from .fitted import LEFT_OUT, Fitted, as_csv, require_centred
from .front import Front

_DEPTHS, _STEP = 65, 1 / 8
"""The grid's rows, and its columns' step in zone pitches."""


def fit_edge(panel: Panel, front: Front, light: Floats) -> Fitted:
    """`light` is the zone's share of the light at each sample.

    Light counts only relative to that of all LEDs, so that share serves as the spread.
    """
    backlight = panel.backlight
    turned = backlight.lit_from_side
    edges, zones = (backlight.columns, backlight.rows)[:: 1 if turned else -1]
    light = (light.T if turned else light) / ndimage.uniform_filter(light, 3).max()
    peaks = light.max(axis=1)
    from_far_side = bool(peaks[-len(peaks) // 4 :].mean() > peaks[: len(peaks) // 4].mean())
    beam = light[::-1] if from_far_side else light

    per_zone = beam.shape[1] / zones
    near = beam[: len(beam) // 4].mean(axis=0)
    centre = (ndimage.center_of_mass((near - 0.6 * near.max()).clip(0))[0] + 0.5) / per_zone
    require_centred(front, centre, zones)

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
    beyond = np.cumsum(grid.sum(axis=0)[::-1])[::-1]
    # What a beam's flanks hold all falls on the far side, so less of it is left out.
    needed = np.minimum.accumulate(beyond) > LEFT_OUT / 10 * beyond[0]
    kept = max(int(needed.sum()), int(1 / _STEP))
    if grid[:, kept - 1].max() > 0.05:
        front.refuse("the beam is still bright at the panel's side; light a zone in the middle")
    # The far side of the panel must get some light, or a place between two LEDs may have none.
    grid = grid[:, :kept].clip(1e-6 * (along[:kept] <= 0.5))

    y, x = np.indices(beam.shape) + 0.5
    offset = x / per_zone - centre
    model = GridSpread(depth, along[:kept], grid, edge_lit=True)(y / len(beam), offset)
    model = model[::-1] if from_far_side else model
    zone = from_far_side * (edges - 1), int(centre)
    measured, model, distance = (it.T if turned else it for it in (light, model, abs(offset)))
    return Fitted(
        as_csv(f"# One zone's beam, a row for each depth. Step (pitch): {_STEP:g}", grid),
        {"spread_unit": "pitch", "spread_step": _STEP, "leds_per_zone": (1, 1)},
        zone[::-1] if turned else zone,
        measured,
        model,
        distance,
        "pitch",
    )
