"""The sensors of ambient light and of temperature. See docs/theory/sensors.md."""
