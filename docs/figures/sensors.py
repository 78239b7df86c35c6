"""Prints the table of docs/theory/sensors.md: the ramp's error on a cold panel."""

import numpy as np

from zonelight import Model, load_panel
from zonelight.sim.benchmarks.scan import EVENTS, Event
from zonelight.sim.leds.waveform import open_waveform
from zonelight.sim.score.metrics import lightness, wanted_light
from zonelight.sim.score.scanned import ScannedPanel
from zonelight.spec.panel import Panel

KEYS = {"panel.width": 192, "panel.height": 108, "backlight.columns": 16, "backlight.rows": 12}
KEYS |= {"driver.chip": "tlc5955"}


def errors(panel: Panel, crystal_ms: float, event: Event) -> tuple[float, float]:
    """How much too bright and too dark a still grey gets, in L*."""
    frames, model, seen = list(event.frames(panel, range(-25, 40))), Model(panel), []
    with open_waveform("model", panel) as leds:
        glass = ScannedPanel(panel, leds.timing, crystal_ms / panel.lcd.response_ms)
        for shown in map(model.step, frames):
            seen += [light for _, light in glass.step(shown.pixels, leds.show(shown))]
    still = np.all([glass.sample(frame) == event.grey for frame in frames], axis=0)
    wanted = wanted_light(glass.optics, glass.sample(frames[-1]))
    error = lightness(np.array(seen)[:, still]) - lightness(wanted[still])
    return error.max(), -error.min()


def worst(crystal_ms: float, ramp_ms: float) -> str:
    panel = load_panel(
        "small", KEYS | {"thermal.sensor": "host", "thermal.response": [[0, ramp_ms]]}
    )
    found = [errors(panel, crystal_ms, EVENTS[n]) for n in (0, 1, 4)]
    return "{:.1f} / {:.1f}".format(*np.max(found, axis=0))


if __name__ == "__main__":
    for ms in (10, 60, 300):
        print(f"| {ms} ms | {worst(ms, 10)} | {worst(ms, ms)} | {worst(ms, ms / 1.5)} |")
