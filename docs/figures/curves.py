"""The pictures of docs/theory/dimming.md for the modes `curve` and `global`, and tone curves."""

from figure import leds, save, still, view

from zonelight.sim.media.scenes import SCENES
from zonelight.spec.panel import load_panel

NIGHT = SCENES["night"].frame(load_panel("720p"))


def curve() -> None:
    off = load_panel("720p", {"dimming.mode": "off"})
    views = {"off, blacks lifted": view(off, still(off, NIGHT), lift=True)}
    maps = {}
    for figure in ("max", "blend", "mean"):
        panel = load_panel("720p", {"dimming.mode": "curve", "curve.figure": figure})
        shown = still(panel, NIGHT)
        maps[f"{figure}: mean duty {shown.duty.mean():.0%}"] = leds(panel, shown)
        if figure != "blend":
            views[f"curve, {figure}"] = view(panel, shown, lift=True)
    save("curve.jpg", views)
    save("curve-leds.png", maps)


def global_dimming() -> None:
    views = {}
    for mode in ("off", "global"):
        panel = load_panel("720p", {"dimming.mode": mode})
        shown = still(panel, NIGHT // 2)
        views[f"{mode}: duty {shown.duty.mean():.0%}, blacks lifted"] = view(
            panel, shown, lift=True
        )
    save("global.jpg", views)


def tone() -> None:
    views = {}
    for mode in ("off", "exp", "log", "equalise"):
        panel = load_panel("720p", {"tone.mode": mode})
        views[mode] = view(panel, still(panel, NIGHT))
    save("tone.jpg", views)


if __name__ == "__main__":
    curve()
    global_dimming()
    tone()
