"""Shows that the checks can fail: `python -m zonelight.sim.mutation`."""
