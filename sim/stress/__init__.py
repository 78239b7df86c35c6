"""The hardest runs of the core, the LED drive and the buses, with every output compared.

The test suite puts the generated Verilog through them, and `zonelight.sim.mutation` its mutants.
`designs` lists them all.
"""

from .script import FRAMES, check, small_panel, write_script

__all__ = ["FRAMES", "check", "small_panel", "write_script"]
