"""The scanning strobe, which sits between the LED drive's scheduler and its driver.

Start at strobe.py. spec/leds/strobe.py explains the terms tick, gain and window.
"""

from .strobe import Strobe

__all__ = ["Strobe"]
