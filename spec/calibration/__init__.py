"""Measuring the LEDs' outputs with photo-sensors."""
