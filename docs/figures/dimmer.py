"""The table of docs/theory/dimmer.md: grey steps on black at night, with each LED driver."""

from pathlib import Path

import numpy as np
from figure import put, still

from zonelight.sim.score.metrics import lightness
from zonelight.sim.score.optics import Optics
from zonelight.spec.leds.steps import step_plan
from zonelight.spec.panel import Panel, load_panel

DRIVERS = {
    "PWM pins": ["driver.chip=pwm"],
    "PWM pins, `min_pulse_ns = 200`": ["driver.chip=pwm", "driver.min_pulse_ns=200"],
    "TLC5955": ["driver.chip=tlc5955"],
    "LP5860": ["driver.chip=lp5860"],
    "AS3820, 20 Ω": ["driver.chip=as3820", "driver.set_ohms=20"],
    "SPI7001": ["driver.chip=spi7001"],
    "TLC5947": ["driver.chip=tlc5947"],
}
BRIGHTNESSES = (1, 1e-3, 1e-4)
GREYS = np.array([8, 16, 32, 64, 96, 128, 192, 255], np.uint8)


def measured(panel: Panel) -> str:
    """The worst grey's error in L*, and the mean duty against white's."""
    frame, width = np.zeros((360, 640, 3), np.uint8), 640 // len(GREYS)
    frame[120:240] = GREYS.repeat(width)[:, None]
    shown, optics, white = still(panel, frame), Optics(panel), panel.backlight.brightness
    seen = optics.shown(shown.duty, shown.pixels) / white
    errors = (lightness(seen) - lightness(optics.target(frame)))[180, width // 2 :: width]
    return f"{np.abs(errors).max():.1f}, {shown.duty.mean() / white:.0%}"


if __name__ == "__main__":
    lines = [
        "| LED driver | Least light | At 1 | At 1/1,000 | At 1/10,000 |",
        "|---|--:|--:|--:|--:|",
    ]
    for name, keys in DRIVERS.items():
        panels = [
            load_panel("360p", [*keys, "dimmer.enabled=true", f"backlight.brightness={brightness}"])
            for brightness in BRIGHTNESSES
        ]
        least = f"1/{1 / step_plan(panels[0]).least_light:,.0f}"
        lines.append(f"| {' | '.join([name, least, *map(measured, panels)])} |")
    put(Path(__file__).parents[1] / "theory" / "dimmer.md", "figures", "\n".join(lines) + "\n")
