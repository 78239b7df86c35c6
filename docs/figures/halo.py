"""The picture and the table of docs/theory/halo.md: rolling credits under halo control."""

import numpy as np
from figure import save, view

from zonelight.golden_model.core import Model, Shown
from zonelight.sim.media.scenes import SCENES
from zonelight.sim.score.optics import Optics
from zonelight.spec.formats import Floats, Ints
from zonelight.spec.grid import zone_grid
from zonelight.spec.panel import Panel, load_panel
from zonelight.toolchain.markdown import table

SETTLED = 30
"""Frames that are left out while the direction is found and the floor fades in."""

BAND = np.s_[:, :, 5:27]
"""Region I of the built-in map for credits."""


def changes(levels: Floats) -> Floats:
    """Between one frame and the next, relative to the first of the two, and at most 100%."""
    return (abs(np.diff(levels, axis=0)) / levels[:-1].clip(1e-9)).clip(max=1)


def table_row(panel: Panel, frames: list[Ints], shown: list[Shown]) -> list[str]:
    optics, grid = Optics(panel), zone_grid(panel)
    blacks, whites = [], []
    for frame, one in zip(frames, shown, strict=True):
        light, dark = optics.shown(one.duty, one.pixels)[..., 1], frame[..., 1] == 0
        zones = (panel.backlight.rows, grid.y.sizes[0], panel.backlight.columns, -1)
        blacks.append(light.reshape(zones).mean(axis=(1, 3), where=dark.reshape(zones)))
        whites.append(light[~dark].mean())
    black, duty = np.array(blacks)[BAND] / panel.leak, np.array([one.duty for one in shown])
    unlit, change = duty[BAND] < 0.9, changes(black)
    figures = (
        duty.mean(),
        np.mean(whites),
        black.mean(),
        changes(black.mean(axis=(1, 2))).max(),
        change[unlit[1:] & unlit[:-1]].max(),
        change.max(),
    )
    return [f"`{panel.halo.mode}`", *(f"{figure:.1%}" for figure in figures)]


if __name__ == "__main__":
    views, rows = {}, []
    for mode in ("off", "nearest", "motion"):
        panel = load_panel("720p", {"halo.mode": mode})
        frames = list(SCENES["credits"].frames(panel))
        shown = list(map(Model(panel).step, frames))
        rows.append(table_row(panel, frames[SETTLED:], shown[SETTLED:]))
        views[mode] = view(panel, shown[-1], lift=True)
    head = [
        "Mode",
        "Mean duty",
        "White",
        "Black",
        "Change of its mean",
        "In an unlit zone",
        "In any zone",
    ]
    print(table(head, rows))
    save("halo.png", views)
