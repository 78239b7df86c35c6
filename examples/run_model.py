"""Dim a picture with the golden model, and print the LEDs' duties and a compensated pixel."""

import numpy as np

import zonelight

panel = zonelight.load_panel("small", {"backlight.power_limit": 0.5})
model = zonelight.Model(panel)

# A white box on dark grey.
picture = np.full((panel.lcd.height, panel.lcd.width, 3), 30, np.uint8)
picture[100:160, 60:140] = 255

# The first frame is only measured, and the solver needs a few more frames to settle.
for _ in range(16):
    shown = model.step(picture)

print(np.round(shown.duty, 2))
print(f"power: {shown.duty.mean():.0%}")
print(f"the dark grey, code 30, goes to the LCD as {shown.pixels[-1, -1, 0]} in the far corner")
