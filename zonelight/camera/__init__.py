"""Measuring a backlight from photographs."""
