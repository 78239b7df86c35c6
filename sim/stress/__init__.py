"""Stress tests: does each part of the RTL match its reference under the hardest stimulus?

Each stress test runs one part under Verilator with seeded random inputs, and raises ZonelightError
at the first difference:

- `script.py` compares the core with the golden model, including the streams between stages.
- `leds.py` compares the LED drive with its golden model, and its pins with models of the LEDs.
- `buses.py` compares the replies of the register buses with `bus_reference.py`.

Read `designs.py` first: it pairs each small design with its stress test. The test suite runs these
tests on the generated Verilog, and `zonelight.sim.mutation` runs them on mutated netlists. The
neighbouring package `faults` tests the whole controller, from its pins and registers alone.
"""

from .script import FRAMES, check_core, small_panel, write_script

__all__ = ["FRAMES", "check_core", "small_panel", "write_script"]
