"""From the decided duties to drive codes: smoothing, brightness, worn LEDs, power."""
