"""Simulates the LED drive, to find what the LEDs emit between one frame and the next.

The core produces one set of drive codes per frame. The LED drive decides when the LEDs show that
set, and may ramp towards it in several updates. This package runs the LED drive as the golden
model, as Verilog under Verilator, or as both with every update compared.

Read `waveform.py` first. `rtl_drive.py` runs the Verilog, by means of `harness.py` and `loop.cpp`.
`wired.py` adds a model of the LED drivers from `sim/devices/` on the pins.
"""
