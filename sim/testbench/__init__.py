"""Generates the self-checking Verilog test bench in the `bench` folder of every export.

The test bench sends a few frames through the exported core. It compares the video output, the
registers and the PWM pins with vectors from the golden model, and prints PASS or FAIL. It is plain
Verilog-2005, so an integrator can run it without Python.

Read `files.py` first. It renders the templates: `bench.v.j2`, which includes the other `*.v.j2`,
and `Makefile.j2`. `vectors.py` computes the stimulus and the expected results, and `wires.py`
connects the test bench's pixels to whichever video ports the export has.
"""
