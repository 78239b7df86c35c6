"""Draws the plots and views of docs/theory/local-dimming.md, and prints the figures that it quotes.

Everything comes from the golden model and the floating-point optics, on the preset `360p`.
"""

import numpy as np
from figure import IMAGES, LONGEST, leds, save, still, view
from matplotlib.figure import Figure

from zonelight import load_panel
from zonelight.sim.media.scenes import SCENES
from zonelight.sim.report import views
from zonelight.sim.score.metrics import lightness
from zonelight.sim.score.optics import Optics

PANEL = load_panel("360p")
OPTICS = Optics(PANEL)
PITCH = PANEL.lcd.width // PANEL.backlight.columns
ROW, COLUMN = 8, 15
"""The zone at the middle of each plot."""
LINE, CENTRE = ROW * PITCH + PITCH // 2, COLUMN * PITCH + PITCH // 2
DISTANCE = (np.arange(PANEL.lcd.width) + 0.5 - CENTRE) / PITCH
"""Of each pixel of a line from the middle of that zone, in zone pitches."""


def steps() -> None:
    """One picture, from the LED duties to what the viewer sees."""
    frame, size = SCENES["night"].frame(PANEL), views.size_within(PANEL, LONGEST)
    shown, off = still(PANEL, frame), load_panel("360p", {"dimming.mode": "off"})
    save(
        "primer-steps.jpg",
        {
            "1. LED duties": leds(PANEL, shown),
            "2. Light field": views.seen(OPTICS.field(shown.duty), PANEL, size=size),
            "3. Compensated pixels": views.codes(shown.pixels, PANEL.lcd.bits, size),
        },
    )
    save(
        "primer-result.jpg",
        {
            "Undimmed: 100% power": view(off, still(off, frame), lift=True),
            f"Dimmed: {shown.duty.mean():.0%} power": view(PANEL, shown, lift=True),
        },
    )


def light_field() -> None:
    """The light of one LED, and the sum of the light of several."""
    figure = Figure(figsize=(9, 3), dpi=110, layout="constrained")
    one, several = figure.subplots(1, 2, sharey=True)
    single, block = np.zeros((2, PANEL.backlight.rows, PANEL.backlight.columns))
    single[ROW, COLUMN] = block[ROW - 1 : ROW + 2, COLUMN - 1 : COLUMN + 2] = 1
    for axes, duty, title in ((one, single, "One LED"), (several, block, "Nine LEDs (3 by 3)")):
        field = OPTICS.field(duty)[LINE]
        offsets = np.arange(PANEL.backlight.columns) - COLUMN
        axes.bar(offsets, duty[ROW], 0.94, color="#fde7a9", label="LED duty")
        axes.plot(DISTANCE, field, label="Light field")
        axes.set(title=f"{title} at full duty", xlim=(-4.5, 4.5), xlabel="Distance, zone pitches")
        print(f"{title}: {field.max():.1%} of full light")
    one.set(ylabel="Share of full light")
    one.legend(frameon=False)
    figure.savefig(IMAGES / "primer-field.png")


def trade_off() -> None:
    """A white square of one zone on black, under three dimming modes."""
    frame = np.zeros((PANEL.lcd.height, PANEL.lcd.width, 3), np.uint8)
    frame[ROW * PITCH : (ROW + 1) * PITCH, COLUMN * PITCH : (COLUMN + 1) * PITCH] = 255
    white = frame[LINE, :, 1] > 0
    figure = Figure(figsize=(9, 3), dpi=110, layout="constrained")
    square, black = figure.subplots(1, 2)
    for mode, label in (("off", "No dimming"), ("max", "Zone maximum"), ("optimal", "Solver")):
        shown = still(load_panel("360p", {"dimming.mode": mode}), frame)
        seen = lightness(OPTICS.shown(shown.duty, shown.pixels)[LINE, :, 1])
        square.plot(DISTANCE, seen, label=label)
        black.plot(DISTANCE, np.where(white, np.nan, seen))
        print(f"{label}: L* {seen.max():.1f} in the square, power {shown.duty.mean():.1%}")
    square.set(title="Clipping: the square should be at 100", xlim=(-2, 2), ylabel="L*")
    black.set(title="Halo: the black should be at 0", xlim=(-6, 6), ylim=(0, 1), ylabel="L*")
    for axes in (square, black):
        axes.set(xlabel="Distance, zone pitches")
        axes.grid(alpha=0.3)
    square.legend(frameon=False, loc="upper left", fontsize="small")
    figure.savefig(IMAGES / "primer-halo.png")


def worked_example() -> None:
    """Flat greys in front of 30% of full light."""
    panel = load_panel("360p", {"dimming.mode": "off", "backlight.power_limit": 0.3})
    for code in (0, 128, 200):
        frame = np.full((panel.lcd.height, panel.lcd.width, 3), code, np.uint8)
        shown = still(panel, frame)
        wanted = OPTICS.target(frame)[LINE, CENTRE, 1]
        seen = OPTICS.shown(shown.duty, shown.pixels)[LINE, CENTRE, 1]
        sent = shown.pixels[LINE, CENTRE, 1]
        print(f"code {code} asks for {wanted:.4f}, is sent as {sent} and shows {seen:.4f}")


if __name__ == "__main__":
    steps()
    light_field()
    trade_off()
    worked_example()
