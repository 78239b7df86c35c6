"""The hardest run of the whole core: odd timing, faults and writes, with every output compared.

The test suite puts the generated Verilog through it, and `zonelight.sim.mutation` its mutants.
"""

from .script import FRAMES, check, small_panel, write_script

__all__ = ["FRAMES", "check", "small_panel", "write_script"]
