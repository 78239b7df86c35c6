"""Runs external tools, caches their results, and writes Verilog, C, SystemRDL and Markdown."""
