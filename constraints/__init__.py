"""Wiring, clocks and resource budgets of each board, and the exported core's timing."""
