"""The hardware, as vendor-neutral Amaranth. Start at core.py, which connects the stages."""
