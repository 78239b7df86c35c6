"""The LED drive: from the core's drive codes to the pins of PWM outputs or driver chips.

Start at backlight.py. A *set* is one drive code for every LED. The core gives one set per frame,
and the ramp makes several of it. The folder `strobe/` pulses them.
"""

from .backlight import Backlight
from .ports import led_fault, led_pins

__all__ = ["Backlight", "led_fault", "led_pins"]
