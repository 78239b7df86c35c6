"""Running outside programs, caching what they make, and writing Verilog, C and Markdown."""
