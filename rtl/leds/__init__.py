"""Driving the LEDs."""

from .backlight import Backlight
from .ports import led_fault, led_pins

__all__ = ["Backlight", "led_fault", "led_pins"]
