"""Driving the LEDs."""
