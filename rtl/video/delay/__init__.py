"""A delay of one frame through AXI4 memory, which gives look-ahead to a single video input."""
