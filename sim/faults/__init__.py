"""The fault campaign: does the whole controller fail safely?

Each seeded run simulates the controller under Verilator and injects a fault, such as malformed
video, a stopped clock, a reset or noise on the UART. The run then checks the pins and registers
against the guarantees in docs/theory/faults.md. The expected pixels and LED drive codes come from
the golden model. Start the campaign with `python -m zonelight.sim.faults`.

Read `campaign.py` first. Its `run_case` shows the three steps of a run: `trial.py` drives the
inputs, `observation.py` decodes the outputs, and `guarantees.py` checks them. The faults themselves
are in the four `*_faults.py`, `pairs.py` and `led_power.py`.

The neighbouring package `stress` tests the core, the LED drive and the buses separately, and
compares their internal signals too.
"""
