"""Controls a running board from a computer, for `zonelight device`.

`link` speaks the UART protocol, `device` gives access to registers by name, and `actions` has the
command's actions. `retune` finds the registers that a key of the panel file sets.
"""
