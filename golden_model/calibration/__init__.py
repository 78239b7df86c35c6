"""Calibration, which measures each LED's output with photo-sensors in the backlight."""
