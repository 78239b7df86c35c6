"""Board tops, vendor primitives, the toolchain and the Verilog export."""
