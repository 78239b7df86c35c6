"""The Verilog export for a user's own FPGA project or ASIC."""
