"""Draws the plot of docs/theory/scanning.md, and prints its tables."""

import numpy as np
from figure import IMAGES
from matplotlib.figure import Figure

from zonelight import Model, load_panel
from zonelight.sim.benchmarks.scan import BEFORE, EVENTS, drivers, measure_scan, scan_table
from zonelight.sim.leds.waveform import open_waveform
from zonelight.sim.score.metrics import lightness
from zonelight.sim.score.scanned import ScannedPanel

SMALLER = {"panel.width": 640, "panel.height": 360}
WINDOW, BESIDE = (15, 15), (306, 262)  # a zone under the window, and a pixel to its left


def plot(name, keys, duty_axes, grey_axes):
    panel = load_panel("360p", keys)
    model, updates, glances = Model(panel), [], []
    with open_waveform("model", panel) as leds:
        scanned = ScannedPanel(panel, leds.timing)
        frames = list(EVENTS[0].frames(panel))
        for frame in frames:
            shown = model.step(frame)
            updates.append(leds.show(shown))
            glances += scanned.step(shown.pixels, updates[-1])
    times, duties = (np.concatenate(part) for part in zip(*updates, strict=True))
    duty = duties[:, *WINDOW]
    duty_axes.step([*times - BEFORE, len(frames)], [*duty, duty[-1]], where="post", label=name)
    place = tuple(np.multiply(BESIDE, glances[0].light.shape[:2]) // frames[0].shape[:2])
    grey = [lightness(light[place][1]) for _, light in glances]
    grey_axes.plot([time - BEFORE for time, _ in glances], grey)


figure = Figure(figsize=(9, 3.2), dpi=110, layout="constrained")
duty_axes, grey_axes = figure.subplots(1, 2)
plot("all at once", {"driver.ramp": False}, duty_axes, grey_axes)
plot("ramp, TLC5947", {"driver.chip": "tlc5947"}, duty_axes, grey_axes)
plot("ramp, TLC5955", {"driver.chip": "tlc5955"}, duty_axes, grey_axes)
duty_axes.set(title="An LED under the window", ylabel="Duty", yscale="log")
grey_axes.set(title="Still grey beside it", ylabel="L*, over a frame's time")
for axes in (duty_axes, grey_axes):
    axes.set(xlim=(0, 5), xlabel="Frames since the window appeared")
    axes.grid(alpha=0.3)
duty_axes.legend(loc="lower right", frameon=False)
figure.savefig(IMAGES / "scan.png")

print(scan_table(measure_scan(drivers(load_panel("360p")))))
SIDES = {"backlight.layout": "sides", "backlight.columns": 2, "backlight.rows": 20}
others = {
    "3 ms response": load_panel("360p", {"panel.response_ms": 3}),
    "12 ms response": load_panel("360p", {"panel.response_ms": 12}),
    "Two updates a frame": load_panel("360p", {"driver.chip": "tlc5955", "driver.sclk_mhz": 2.5}),
    "Rows staggered by half a pitch": load_panel("360p", {"backlight.stagger": 0.5}),
    "5 rows of zones": load_panel("small"),
    "Lit from both sides, 20 rows": load_panel("edge-lit", SMALLER | SIDES),
    "Lit from top and bottom": load_panel("edge-lit", SMALLER),
    "The same, all at once": load_panel("edge-lit", SMALLER | {"driver.ramp": False}),
}
print(scan_table(measure_scan(others), "Panel"))
