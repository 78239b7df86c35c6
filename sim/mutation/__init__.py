"""Mutation testing: would the stress tests notice a bug in the RTL?

A mutant is a netlist with one deliberate error, such as a bit that is stuck at 0. The command
`python -m zonelight.sim.mutation` makes mutants of the designs in `zonelight.sim.stress`, and runs
each design's stress test on them. A mutant that passes counts as missed, unless it is proven to be
equivalent to the original netlist.

Read `campaign.py` first. It takes the mutants from `mutants.py`, runs each one through
`isolation.py`, and passes the survivors to `equivalence.py`.
"""
