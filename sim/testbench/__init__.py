"""The self-checking Verilog test bench that goes with every export."""
