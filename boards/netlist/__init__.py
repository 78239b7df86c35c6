"""Passes and checks on a synthesised netlist that are the same for every FPGA family."""
