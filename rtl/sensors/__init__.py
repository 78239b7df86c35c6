"""The sensors of ambient light and of temperature, on the system clock. Start at sensors.py."""
