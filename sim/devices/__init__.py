"""Behavioural models of the parts that the RTL is wired to."""
