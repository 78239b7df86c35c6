"""The pictures of docs/theory/dimming.md for modes, patterns, edge-lit panels and RGB LEDs."""

import numpy as np
from figure import leds, save, still, view

from zonelight import load_panel
from zonelight.sim.media.scenes import find_scene

SMALLER = {"panel.width": 640, "panel.height": 360}


def shown(scene, preset="360p", **keys):
    panel = load_panel(preset, SMALLER | {k.replace("__", "."): v for k, v in keys.items()})
    frame = find_scene(scene).frame(panel) if isinstance(scene, str) else scene
    return panel, still(panel, frame)


def led_map(caption, panel, result):
    return {f"{caption}: {result.duty.mean():.0%} power": leds(panel, result)}


modes = {mode: shown("subtitles", dimming__mode=mode) for mode in ("max", "pattern", "optimal")}
save("modes.png", {k: v for mode, run in modes.items() for k, v in led_map(mode, *run).items()})

pattern = {"dimming__mode": "pattern", "patterns__tolerances": [0.02, 0.3]}
save(
    "patterns.png",
    led_map("within 2%", *shown("subtitles", **pattern))
    | led_map("within 30%", *shown("subtitles", **pattern, patterns__set=1))
    | led_map("mean", *shown("subtitles", **pattern, patterns__representative="mean")),
)

boxes = np.zeros((360, 640, 3), np.uint8)
boxes[4:28, 150:174] = boxes[150:174, 450:474] = 255
edge = {mode: shown(boxes, "edge-lit", dimming__mode=mode) for mode in ("max", "pattern")}
save("edge-lit.png", {mode: view(*run) for mode, run in edge.items()})

white, rgb = shown("primaries", "rgb", backlight__leds="white"), shown("primaries", "rgb")
save("rgb.png", {"as seen": view(*rgb)} | led_map("white", *white) | led_map("RGB", *rgb))
