"""Helpers for files, processes and Verilator that know nothing of local dimming."""
