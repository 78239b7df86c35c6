"""Behavioural models of the parts that the controller's pins are wired to.

A model takes pin levels, decodes what the real part would show, and reports each breach of the
part's protocol or timing. The rules come from data sheets and standards. Where those are silent,
the model states what it assumes. No model has been compared with a physical part.

- LED drivers: `leds.py` chooses the model for a panel, `led_base.py` has what the models share, and
  the other `led_*.py` files hold one chip family each.
- Video: `tfp401.py` (parallel RGB), `dvi.py`, `lvds.py`, `lvds_power.py` (an LVDS panel's power
  sequence) and `tft.py` (source and gate drivers).
- Calibration: `sensors.py` (the backlight's photo-sensors) and `mcp3208.py` (their ADC).
- Light and temperature: `i2c.py` (the bus) and `i2c_chips.py` (OPT3001, TMP102 and LM75).

Read `led_base.py` first for the LED drivers, and `tfp401.py` first for video.
"""
